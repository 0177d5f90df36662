# The distribution that the paper's noise really gives
# The summary says how far the Pearson density is from it.
theory: corrected
sigma_e: 15 S/m
sigma_c: 1 S/m
phi: 7.32e-4
radius: 7.04 um
pulse: {shape: square, amplitude: 40 kV/m, width: 0.96 us}
time: {duration: 2 us}
density:
  method: fokker-planck
  points: 401          # on each axis
  snapshots: 101
  threshold: 0.45 V
