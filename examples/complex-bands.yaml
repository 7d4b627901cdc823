# Evanescent decay in the paper's hexagonal crystal, at normal incidence and at the Bloch phase of its valley.
kind: complex_bands
crystal: {family: hexagonal, mask: DNDNDN}
frequencies: {start: 3, stop: 7, num: 161}
phases: [0, 2.0943951]
