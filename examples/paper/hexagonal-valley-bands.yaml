# Figure 3(c): switching every other inclusion opens the gap.
kind: bands
name: hexagonal valley gap
crystal: {family: hexagonal, mask: DNDNDN}
model: plane_wave
path: [G, M, K, G]
bands: 4
