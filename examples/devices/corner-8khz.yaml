# Tunes the radii of the rods within 40 mm of a 120° bend, in the crystal that guide-8khz.yaml finds.
kind: tune
name: a tuned bend for 8 kHz
length_unit: mm
wave_speed: 343
crystal: {family: honeycomb, mask: N, lattice_constant: 19.294, radii: [2.455, 7.683], min_clearance: 1}
layouts: [{path: {lengths: [18, 18], turns_degrees: [120]}}]
frequencies_hz: [7.6 kHz, 7.87 kHz, 8.13 kHz, 8.4 kHz]
core: {within: 40, radius: {min: 1, max: 9}}
goals: [{from: 0, to: 1}]
tolerance: 1e-3
