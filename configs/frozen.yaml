# The paper's simulation with cells that keep their sizes
# Its variance peaks a quarter above the simulation's; the paper's noise gives five times.
theory: corrected
sigma_e: 15 S/m
sigma_c: 1 S/m
phi: 7.32e-4
radius: 7.04 um        # the mean
diversity:
  model: frozen
  radius_cv: 0.25      # lognormal radii; or radii: FILE for measured ones
  gain_cv: 0.055       # what shape and neighbours add
pulse: {shape: square, amplitude: 40 kV/m, width: 0.96 us}
time: {duration: 2 us}
density:
  method: quadrature   # exact; or sampled, for cells one by one
  threshold: 0.5 V     # count the cells beyond this voltage
