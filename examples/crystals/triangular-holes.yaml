# A silicon valley crystal with two triangular holes, of sides 0.65a and 0.35a, and the modes of its interfaces.
# The holes are infinitely long. For a thin slab, give the host the index of the slab's mode, and scale the lattice.
# Only side 1 is solved. On side 0 the large holes face each other, too closely for the multipole series.
kind: interface
name: triangular holes in silicon
wave: te
length_unit: nm
host: {permittivity: 11.7}
crystal:
  family: honeycomb
  lattice_constant: 360
  materials: {A: {permittivity: 1}}
  shapes:
    - {type: triangle, side: 0.65 * lattice_constant}
    - {type: triangle, side: 0.35 * lattice_constant, angle_degrees: 180}
gap: 1
field_rows: 3
tolerance: 1e-3
