# Which D/N masks give wide gaps with a large valley Chern number?
kind: gaps
name: valley gaps
crystal:
  family: hexagonal
  mask: all
  radius: [0.03, 0.045, 0.06]
bands: 3
valley: true
