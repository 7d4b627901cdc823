# Programs one fixed array of the paper's crystal to send the power from port 0 to any one of three outputs.
# The valley alone forbids port 2, which lies straight ahead. The switches to set are saved as NAME-changes.csv.
kind: tune
name: a one-to-three router
crystal: {family: hexagonal, mask: DNDNDN, radius: 0.045}
array: {radius: 17}
layouts: [{junction: 4}]
frequencies: 4.85
core: {within: 1.9, letters: DN}
states:
  one: [{from: 0, to: 1}]
  two: [{from: 0, to: 2}]
  three: [{from: 0, to: 3}]
tolerance: 1e-3
