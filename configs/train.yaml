# Eight 100 µs square pulses at 1 Hz
# The cells are those of configuration II.
pulse:
  shape: square
  amplitude: 40 kV/m
  width: 100 us
  count: 8
  period: 1 s
time:
  duration: 8 s
