# Four guides meet between alternating sectors of the crystal and its partner. How does the power divide?
kind: scatter
name: a junction of four guides
crystal: {family: hexagonal, mask: DNDNDN}
array: {radius: 22}
layouts:
  - junction: 4
frequencies: {start: 4.55, stop: 4.91, step: 0.03}
transmittance: true
