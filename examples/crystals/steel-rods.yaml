# Steel rods in air, 100 mm apart. The thin rods have a stop band at X, near 1670 Hz.
# Only the thick rods have a complete gap.
kind: bands
name: steel rods in air
wave: sound
length_unit: mm
crystal:
  family: simple_square
  lattice_constant: 100
  radius: [14.5, 40]
  materials: {S: {density: 7800, sound_speed: 5900}}
path: [G, X, M, G]
bands: 4
