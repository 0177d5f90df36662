# A Gaussian pulse that fits its window
# The cells are those of configuration II.
pulse:
  shape: gaussian
  amplitude: 40 kV/m
  center: 2 us         # time of the peak
  std: 0.4 us
time:
  duration: 5 us
