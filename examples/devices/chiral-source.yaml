# At a point where the guided mode's phase forms a vortex, a source of order +1 or −1 sends its power one way only.
# Gate 0 counts what goes along α₁, and gate 1 what goes against it.
kind: scatter
name: a chiral source
crystal: {family: hexagonal, mask: DNDNDN}
layouts: [{name: interface, path: {lengths: [24], depth: 7}}]
frequencies: 4.73
sources: [{line: {at: [0.577, 0], order: 1}}, {line: {at: [0.577, 0], order: -1}}]
gates: [[[7.93, -1.2], [2.93, 7.46]], [[-7.46, 1.2], [-2.46, -7.46]]]
field: {resolution: 300}
tolerance: 1.0e-3
