# Figure 5: the wave follows the interface, which is moved by switching alone.
kind: scatter
name: hexagonal array
crystal: {family: hexagonal, mask: DNDNDN}
partner: NDNDND
model: point
array: {radius: 23.65}
layouts: [{interface: -8}, {interface: 0}, {interface: 8}]
frequencies: [4.8304]
sources: [{plane_wave: {from_degrees: 210}}]
field: {resolution: 500}
