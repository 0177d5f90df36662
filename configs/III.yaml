# As I, with leaky membranes
# Configuration III of Mistani, Pakravan and Gibou (2020).
# Conductivities as printed in Table I. The authors' program has the two the other way
# round; for its values add:  --set sigma_e=1.3 --set sigma_c=0.6
# theory: published    # the default; `corrected` mends the paper's local field
sigma_e: 0.6 S/m       # outside the cells
sigma_c: 1.3 S/m       # cytoplasm
phi: 0.3               # volume fraction of cells
membrane:
  conductance: 1.9e5 S/m^2
pulse:
  shape: gaussian      # peaks a third of the way through the run
  amplitude: 40 kV/m
time:
  duration: 20 us
