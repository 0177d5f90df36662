# A sine near the relaxation frequency
# The cells are those of configuration II.
pulse:
  shape: sine
  amplitude: 40 kV/m
  frequency: 1 MHz
  phase: 0 deg         # 90 deg starts at the crest
time:
  duration: 5 us
