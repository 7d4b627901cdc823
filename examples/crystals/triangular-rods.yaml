# Rods of ε = 12 on a triangular lattice. MPB's tutorial finds gap 1 from a/λ₀ = 0.2751 to 0.4463.
kind: bands
name: triangular rods
wave: tm
crystal:
  family: triangular
  radius: 0.2
  materials: {A: {permittivity: 12}}
bands: 8
