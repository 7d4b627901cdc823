# The Purcell factor of a source in a cavity: 2,001 frequencies, with a peak of Q = 1,400, from about fifteen solves.
kind: scatter
name: a source in a cavity
wave: tm
crystal: {family: simple_square, radius: 0.2, materials: {A: {permittivity: 11.56}}}
array: {size: [7, 7]}
layouts: [{name: one missing rod, defects: [{cell: [0, 0], letter: V}]}]
sources: [{line: {at: [0, 0]}}]
a_over_lambda: {start: 0.3, stop: 0.41, num: 2001}
adaptive: true
