# A honeycomb of air holes in silicon. Two unequal radii open a valley gap around 1550 nm.
# The holes are infinitely long. For a thin slab, give the host the index of the slab's mode, and scale the lattice.
kind: gaps
name: silicon valley crystal
wave: te
length_unit: nm
host: {permittivity: 12}
crystal:
  family: honeycomb
  lattice_constant: 355
  materials: {A: {permittivity: 1}}
  parameters: {r: 67, d: {start: 0, stop: 30, step: 2}}
  radii: [r + d, r - d]
  min_clearance: 40
  min_radius: 35
bands: 2
valley: true
