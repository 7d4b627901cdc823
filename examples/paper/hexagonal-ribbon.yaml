# Figure 4: one zero-line mode on each interface.
kind: ribbon
name: hexagonal pair
crystal: {family: hexagonal, mask: DNDNDN}
partner: NDNDND
cells: 8
