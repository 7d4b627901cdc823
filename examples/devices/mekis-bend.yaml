# The 90° bend of Mekis and others (1996): a missing row in a square lattice of rods, with E along them.
# The sample is small, and extend_arms continues its two guides.
kind: scatter
name: a 90° bend in a missing row
wave: tm
crystal: {family: simple_square, radius: 0.18, materials: {A: {permittivity: 11.56}}}
partner: V
array: {size: [11, 11]}
layouts: [{name: 90° bend, path: {lengths: [5, 5], turns_degrees: [90]}}]
ports: {in: [-5, 0], out: [0, 5]}
a_over_lambda: {start: 0.32, stop: 0.42, num: 101}
transmittance: true
extend_arms: true
adaptive: true
tolerance: 1.0e-4
