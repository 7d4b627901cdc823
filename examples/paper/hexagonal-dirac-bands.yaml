# Figure 2(a): the Dirac point at K, in the paper's plane-wave model.
kind: bands
name: hexagonal Dirac cone
crystal: {family: hexagonal, mask: DDDDDD}
model: plane_wave
path: [G, M, K, G]
bands: 4
