# One cell that porates in a 400 V/cm step
# The voltage overshoots, then settles near 0.2 V as the poles begin to conduct.
theory: corrected
sigma_e: 15 S/m
sigma_c: 1 S/m
phi: 0                 # alone in the medium
radius: 7 um
membrane: {conductance: 1.9 S/m^2, capacitance: 9.5 mF/m^2}
diversity: {model: none}
electroporation:
  model: leguebe       # or pores, which needs about 1 V
pulse: {shape: step, amplitude: 400 V/cm}
time: {duration: 100 us}
