# Impedance against the fractional order
# Configuration VIII of Mistani, Pakravan and Gibou (2020), Table II.
domain: frequency
theory: published
sigma_e: 1.3 S/m
sigma_c: 0.6 S/m
phi: 0.3
membrane:
  conductance: 1.9 S/m^2
fractional_time: 1 s   # the paper's; with `auto`, alpha changes only the shape
frequency:
  paper_fft: true      # the published curves too, beside the model's own
sweep:
  alpha: {start: 0.9, stop: 1.1, points: 10}
