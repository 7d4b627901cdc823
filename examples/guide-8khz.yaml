# Maximises the single-mode bandwidth around 8 kHz, for rigid rods in air at least 2 mm across and 1 mm apart.
# guide_8khz.py uses the optimum to tune a bend and export its drawing.
kind: optimise
name: a guide for 8 kHz
length_unit: mm
wave_speed: 343
crystal:
  family: honeycomb
  mask: N
  lattice_constant: {min: 15, max: 35}
  radii: [{min: 1, max: 8}, {min: 1, max: 8}]
  min_clearance: 1
gap: 1
maximise: guided
centre_hz: 8000
starts: 12
tolerance: 1.0e-4
