# Air holes of two sizes in silicon, joined to the inverted crystal: the modes and single-mode ranges of both interfaces.
kind: interface
name: Valley guide
wave: te
length_unit: nm
host: {permittivity: 12}
crystal:
  family: honeycomb
  lattice_constant: 360
  materials: {A: {permittivity: 1}}
  mask: A
  radii: [86, 47]
gap: 1
