# A pulse with smooth edges
# The cells are those of configuration II.
pulse:
  shape: sigmoid
  amplitude: 40 kV/m
  rise: 0.5 us         # half a cosine from zero to the amplitude
  width: 2 us          # when the fall starts; leave it out for a smoothed step
  decay: 1 us          # length of the fall
time:
  duration: 5 us
