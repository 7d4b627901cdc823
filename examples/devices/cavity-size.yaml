# One rod is missing from a square lattice. Each further ring of rods multiplies the cavity's Q by about seven.
kind: resonances
name: a cavity's Q against its size
wave: tm
crystal: {family: simple_square, radius: 0.2, materials: {A: {permittivity: 11.56}}}
layouts:
  - name: 3 × 3
    rows: [AAA, A.A, AAA]
  - name: 5 × 5
    rows: [AAAAA, AAAAA, AA.AA, AAAAA, AAAAA]
  - name: 7 × 7
    rows: [AAAAAAA, AAAAAAA, AAAAAAA, AAA.AAA, AAAAAAA, AAAAAAA, AAAAAAA]
  - name: 9 × 9
    rows: [AAAAAAAAA, AAAAAAAAA, AAAAAAAAA, AAAAAAAAA, AAAA.AAAA, AAAAAAAAA, AAAAAAAAA, AAAAAAAAA, AAAAAAAAA]
window_a_over_lambda: [0.3, 0.41]
min_quality: 15
field: {resolution: 200}
