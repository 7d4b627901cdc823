# The helical edge modes between Wu and Hu's expanded rings and their shrunk ones.
# The rods have the same radius in both crystals, so that the two gaps overlap.
kind: interface
name: Wu and Hu's rings
wave: tm
length_unit: nm
crystal:
  family: hexagonal
  lattice_constant: 1000
  rotation_degrees: 30
  ring_radius: lattice_constant / 2.8
  radius: lattice_constant / 9
  materials: {A: {permittivity: 11.7}}
partner: {ring_radius: lattice_constant / 3.25}
phases: {start: -0.8, stop: 0.8, step: 0.1}
tolerance: 1e-3
