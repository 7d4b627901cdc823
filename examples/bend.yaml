# A straight guide beside one that turns by 120°. Gate 0 lies across the straight exit, and gate 1 across the bent one.
kind: scatter
name: straight and bent guides
crystal: {family: hexagonal, mask: DNDNDN}
array: {radius: 12}
layouts:
  - interface: 0
  - polygon: [[-17.1, -10.25], [0.22, -0.25], [0.22, -20]]
frequencies: {start: 4.3, stop: 5.15, num: 69}
sources: [{line: {at: [-6.5, -4.25]}}]
gates:
  - [[8.1, 1.4], [5.1, 6.6]]
  - [[-2.8, -8], [3.2, -8]]
