# Figure 9. The printed frequency, 7.548, lies below the gap of the printed geometry. 7.64 is this model's mid-gap.
# The interface is a mirror line and its mode is odd, so the paper's head-on wave barely excites it. An oblique one does.
kind: scatter
name: square array
crystal: {family: square, mask: DDND}
partner: NDDD
model: point
array: {size: [45, 45]}
layouts: [{interface: -10}, {interface: 0}, {interface: 10}]
frequencies: [7.548, 7.64]
sources: [{plane_wave: {from_degrees: 180}}, {plane_wave: {from_degrees: 195}}]
field: {resolution: 500}
