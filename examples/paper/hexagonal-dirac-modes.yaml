# Figure 2(b–e): the even and the odd branch change places, from the line M–K to the line K–Γ.
kind: modes
name: beside the Dirac point
crystal: {family: hexagonal, mask: DDDDDD}
wavevectors: [[3.6275987284684357, 1.7], [3.2648388556215924, 1.8849555921538759]]
bands: 2
