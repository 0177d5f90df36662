# Stands in for a direct simulation: 1,500 Langevin cells at 21 times.
# cells.h5 is its result:  caep run examples/cells.yaml -o examples/cells.h5 --force
theory: corrected
sigma_e: 15 S/m
sigma_c: 1 S/m
phi: 0.001
diversity: {model: noise, nu: 5}
pulse: {shape: square, amplitude: 40 kV/m, width: 0.6 us}
time: {duration: 1 us, samples: 21}
density: {method: sampled, count: 1500, snapshots: 21, points: 101}
