# Rigid triangular rods in air. At 30° their corners point at their neighbours, and bands 1 and 2 touch at K.
# Turning them either way opens a valley gap, with opposite valley Chern numbers: see the figure gap-edges.
kind: gaps
name: triangular rods in air
length_unit: mm
wave_speed: 343
crystal:
  family: triangular
  lattice_constant: 43
  mask: N
  shape: {type: triangle, side: 30, angle_degrees: {start: 0, stop: 60, step: 5}}
bands: 2
valley: true
tolerance: 1e-3
