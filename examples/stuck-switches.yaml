# The loss of a straight guide when 1 %, 2 % or 5 % of the inclusions fail to switch, along 16 cells of its length.
kind: scatter
name: stuck switches
crystal:
  family: hexagonal
  mask: DNDNDN
  parameters: {chance: [0.01, 0.02, 0.05]}
array: {radius: 22}
layouts: [{interface: 0}]
disorder: {stuck: chance, within: 8, realisations: 32}
frequencies: [4.73]
transmittance: true
