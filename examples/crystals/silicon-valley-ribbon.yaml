# The edge modes between the silicon valley crystal and its partner, in which the two radii are swapped.
kind: ribbon
name: silicon valley crystal
wave: te
length_unit: nm
host: {permittivity: 12}
crystal:
  family: honeycomb
  lattice_constant: 355
  materials: {A: {permittivity: 1}}
  parameters: {r: 67, d: 22}
  radii: [r + d, r - d]
partner: {parameters: {d: -d}}
window: [0.0128, 0.0152]  # Around gap 1, at 1550 nm. The default would be a wider gap, near 700 nm.
cells: 12
phases: {start: 0, stop: 3.14159265, num: 21}
tolerance: 1e-3
