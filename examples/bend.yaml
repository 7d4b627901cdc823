# The transmittance of waveguide bends of 120° and 60°. The ports (the guide's ends) are found from the layouts.
kind: scatter
name: turns of 120° and 60°
crystal: {family: hexagonal, mask: DNDNDN}
array: {radius: 26}
layouts:
  - polygon: [[-70, -40.91], [0.22, -0.373], [0.22, -70]]
  - polygon: [[-70, -40.91], [0.22, -0.373], [70, -40.66], [0, -70]]
frequencies: {start: 4.55, stop: 4.91, step: 0.03}
transmittance: true
