# Figure 3(d, e).
kind: berry
name: hexagonal cell
crystal: {family: hexagonal, mask: DNDNDN}
gap: 1
grid: 48
