# The classic chart of gaps against radius, for both lattices of rods: see the figure gap-edges.
# On the triangular lattice, MPB's tutorial finds the largest gap-midgap ratio, 48.6 %, near the radius 0.176.
kind: gaps
name: rods of ε = 12, TM
wave: tm
crystal:
  - &rods
    family: simple_square
    radius: {start: 0.02, stop: 0.48, step: 0.01}
    materials: {A: {permittivity: 12}}
  - {<<: *rods, family: triangular}
bands: 7
