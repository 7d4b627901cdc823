# Air holes of two radii in silicon, for TE light near 1550 nm. Which pair gives the widest single-mode bandwidth?
kind: gaps
name: holes of two radii
wave: te
length_unit: nm
host: {permittivity: 12}
crystal:
  family: honeycomb
  mask: A
  materials: {A: {permittivity: 1}}
  lattice_constant: 340
  radii: [{start: 75, stop: 95, num: 5}, {start: 25, stop: 65, num: 5}]
  min_clearance: 20
bands: 2
guiding: true
tolerance: 1.0e-3
