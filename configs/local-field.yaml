# The paper's figure of the local field against frequency
# With --plot, see the two figures named local-field: tight membranes, then leaky ones.
domain: frequency
theory: published
sigma_e: 1.3 S/m
sigma_c: 0.6 S/m
radius: 7 um
diversity:
  model: none          # identical cells: the closed forms of the paper's section II
sweep:
  membrane.conductance: [1.9 S/m^2, 1.9e5 S/m^2]
  phi: {start: 0, stop: 0.8, points: 9}
