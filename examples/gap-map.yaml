# Which of the 64 D/N masks, and which radius, give the widest gap?
kind: gaps
name: gap width against assignment
crystal:
  family: hexagonal
  mask: all
  radius: {start: 0.02, stop: 0.06, num: 9}
bands: 4
