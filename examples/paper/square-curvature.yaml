# Figure 7(d, e).
kind: berry
name: square cell
crystal: {family: square, mask: DDND}
gap: 4
grid: 48
