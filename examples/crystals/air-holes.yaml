# Air holes in ε = 12 on a triangular lattice, as in MPB's example of a gap for both polarisations.
# Run it again with wave: tm. At the radius 0.45, TM gap 2 lies within TE gap 1.
kind: gaps
name: air holes in ε = 12
wave: te
host: {permittivity: 12}
crystal:
  family: triangular
  radius: {start: 0.15, stop: 0.48, step: 0.01}
  materials: {A: {permittivity: 1}}
bands: 4
