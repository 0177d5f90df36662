# The paper's direct simulation, as its theory sees it
sigma_e: 15 S/m
sigma_c: 1 S/m
phi: 7.32e-4           # of the whole simulated box; the ball of cells itself is 13 % full
radius: 7.04 um
membrane:
  conductance: 1.9 S/m^2
pulse:
  shape: square
  amplitude: 40 kV/m
  width: 0.96 us
time:
  duration: 2 us       # add `samples: 51` for the simulation's own 40 ns spacing
