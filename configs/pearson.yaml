# The paper's distribution of dipoles: a skewed t
theory: published
sigma_e: 15 S/m
sigma_c: 1 S/m
phi: 7.32e-4
radius: 7.04 um
pulse: {shape: square, amplitude: 40 kV/m, width: 0.96 us}
time: {duration: 2 us}
density:
  method: pearson      # the Pearson IV density with the mean and variance of each moment
  threshold: 0.45 V    # count the cells beyond this voltage
