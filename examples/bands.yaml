# A gap opens at K when every other inclusion is switched to Neumann.
kind: bands
name: Dirac cone and valley gap
crystal:
  family: hexagonal
  mask: [DDDDDD, DNDNDN]
path: [G, M, K, G]
bands: 4
