# Tunes the radii and positions at a T junction of missing rows, so that it splits the power 50:50 with no reflection.
# The crystal is that of Mekis and others (1996).
kind: tune
name: a 50:50 splitter
wave: tm
crystal: {family: simple_square, radius: 0.18, materials: {A: {permittivity: 11.56}}}
partner: V
array: {size: [29, 29]}
layouts: [{junction: 3}]
ports: {in: [-14, 0], up: [0, 14], down: [0, -14]}
a_over_lambda: [0.36, 0.375, 0.39]
core: {within: 2.3, radius: {min: 0.05, max: 0.3}, shift: 0.1}
goals:
  - {from: in, to: up, share: 0.5}
  - {from: in, to: down, share: 0.5}
tolerance: 1e-3
