# Impedance against the membrane conductance
# Configuration VII of Mistani, Pakravan and Gibou (2020), Table II.
domain: frequency
theory: published
sigma_e: 1.3 S/m
sigma_c: 0.6 S/m
phi: 0.3
frequency:
  paper_fft: true      # the published curves too, beside the model's own
sweep:
  membrane.conductance: {start: 1.9 S/m^2, stop: 1.9e5 S/m^2, points: 10, scale: log}
