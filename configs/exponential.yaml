# A capacitor discharge
# The cells are those of configuration II.
pulse:
  shape: exponential
  amplitude: 40 kV/m
  decay: 1 us          # time constant
time:
  duration: 5 us
