# Figure 7(c): one switched inclusion opens gap 4.
kind: bands
name: square valley gap
crystal: {family: square, mask: DDND}
model: plane_wave
path: [G, X, M, Y, G]
bands: 6
