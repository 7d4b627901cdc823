# A beam is focused on the mouth of a missing row, which turns it by 90°. The far field shows the wide beam that leaves
# upwards, and the reflection. Its lobe at 0° is the plate's shadow, since a far field leaves out the incident beam.
kind: scatter
name: a beam into a guide
wave: tm
crystal: {family: simple_square, radius: 0.18, materials: {A: {permittivity: 11.56}}}
partner: V
array: {rectangle: [12, 12]}
layouts: [{name: bent guide, path: {lengths: [6, 6], turns_degrees: [90]}}]
a_over_lambda: 0.37
sources: [{beam: {from_degrees: 180, waist: 2, focus: [-6.5, 0]}}]
gates: [[[4, 3.5], [-4, 3.5]]]
field: {resolution: 300, extent: [-16, 10, -9, 15]}
far_field: 360
