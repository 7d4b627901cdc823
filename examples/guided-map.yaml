# Rigid rods of two sizes. The design with the widest gap does not have the widest single-mode bandwidth.
kind: gaps
crystal:
  family: honeycomb
  mask: N
  parameters: {r: {start: 0.14, stop: 0.22, step: 0.02}, d: [0.01, 0.03, 0.05]}
  radii: [r + d, r - d]
bands: 2
guiding: true
