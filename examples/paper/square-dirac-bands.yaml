# Figure 6(a): bands 4 and 5 cross on M–Y.
kind: bands
name: square crossing
crystal: {family: square, mask: DDDD}
model: plane_wave
path: [G, X, M, Y, G]
bands: 6
