# A burst of three bipolar square pulses
# The cells are those of configuration II.
pulse:
  shape: square
  amplitude: 40 kV/m
  delay: 0.5 us
  width: 1 us          # of each phase, at half height
  rise: 20 ns          # of every edge
  bipolar: true        # each pulse is followed by its negative
  gap: 0.5 us          # between the two phases
  count: 3
  period: 4 us         # from one repeat to the next
time:
  duration: 13 us
