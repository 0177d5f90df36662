# For `caep design`: 1 V on 90 % of cells, least energy
theory: corrected
diversity: {model: frozen, radius_cv: 0.25}
# electroporation: {model: leguebe}   # for the targets permeabilised and lasting
pulse: {shape: square, width: 1 us}
time: {duration: 2 us}
design:
  target: voltage      # voltage | permeabilised | lasting
  voltage: 1 V
  share: 90%
  minimise: energy     # or amplitude, at the width above
  max_field: 5 kV/cm
  min_width: 100 ns
  max_width: 100 us
  max_heating: 5 K
