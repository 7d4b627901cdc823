# A guide that bends by 120°, between the two ends of the sweep in triangular-prisms.yaml.
# The default partner is the cell turned by 180°, which for a triangle is the same as by 60°.
kind: scatter
name: a bend in triangular rods
length_unit: mm
wave_speed: 343
crystal:
  family: triangular
  lattice_constant: 43
  mask: N
  shape: {type: triangle, side: 30}
array: {radius: 560}
layouts:
  - polygon: [[-2000, -1170], [10, -10], [10, -2000]]
frequencies_hz: [4.1 kHz, 4.3 kHz]
sources: [{line: {at: [-540, -335]}}]
transmittance: true
tolerance: 1e-3
