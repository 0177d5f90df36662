# Direct simulation of 200 cells in a random ball
domain: cells
sigma_e: 1.3 S/m
sigma_c: 0.6 S/m
phi: 0.3               # of the ball
radius: 7 um
diversity: {model: frozen, radius_cv: 0.25}
cells:
  count: 200           # or lattice: fcc; or file: cells.csv, with x, y, z and radius
  order: 3             # of the harmonics on each membrane
pulse: {shape: square, amplitude: 100 V/cm, width: 1 us}
time: {duration: 2 us}
seed: 0
