# Figure 6(b–e): bands 4 and 5, even and odd, on each side of the crossing.
kind: modes
name: beside the crossing
crystal: {family: square, mask: DDDD}
wavevectors: [[1.3, 3.141592653589793], [0.4, 3.141592653589793]]
bands: 5
