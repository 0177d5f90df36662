# Impedance against the conductivity of the matrix
# Configuration VI of Mistani, Pakravan and Gibou (2020), Table II.
domain: frequency
theory: published
sigma_c: 1 S/m
phi: 0.3
membrane:
  conductance: 1.9 S/m^2
frequency:
  paper_fft: true      # the published curves too, beside the model's own
sweep:
  sigma_e: {start: 0.5 S/m, stop: 1.5 S/m, points: 10}
