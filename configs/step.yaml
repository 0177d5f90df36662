# A field that comes on and stays on
# The cells are those of configuration II.
pulse:
  shape: step
  amplitude: 40 kV/m
  delay: 0.2 us
  rise: 50 ns          # a straight ramp; 0 is a jump
time:
  duration: 2 us
