# Rigid split rings in air. Each is a Helmholtz resonator, which opens a gap far below the first Bragg frequency.
# A narrower slot lowers the resonance.
kind: bands
name: split rings in air
length_unit: mm
wave_speed: 343
crystal:
  family: simple_square
  lattice_constant: 50
  mask: N
  shape: {type: split_ring, radius: 20, thickness: 4, opening: [3, 8]}
path: [G, X, M, Y, G]
points: 61
bands: 4
tolerance: 1e-3
