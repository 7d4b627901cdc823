# Figure 8. The gap is narrow, so the modes extend far from their interfaces.
kind: ribbon
name: square pair
crystal: {family: square, mask: DDND}
partner: NDDD
cells: 8
phases: {start: 0.3, stop: 1.4, num: 45}
window: [7.62, 7.83]
