# A beam is focused on the mouth of a missing row. What leaves the other end spreads widely, as its far field shows.
kind: scatter
name: a beam into a guide
wave: tm
crystal: {family: simple_square, radius: 0.18, materials: {A: {permittivity: 11.56}}}
partner: V
array: {rectangle: [12, 14]}
layouts: [{name: missing row, path: {lengths: [12]}}]
a_over_lambda: 0.37
sources: [{beam: {from_degrees: 180, waist: 2, focus: [-6.5, 0]}}]
gates: [[[0.5, -5], [0.5, 5]]]
field: {resolution: 300, extent: [-16, 16, -10, 10]}
far_field: 360
