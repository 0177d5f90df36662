# Impedance against the volume fraction
# Configuration V of Mistani, Pakravan and Gibou (2020), Table II.
domain: frequency
theory: published
sigma_e: 1.3 S/m
sigma_c: 0.6 S/m
membrane:
  conductance: 1.9 S/m^2
frequency:
  paper_fft: true      # the published curves too, beside the model's own
sweep:
  phi: {start: 0.01, stop: 0.8, points: 10}
