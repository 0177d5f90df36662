# 2 µs pulses of alternating sign on cells with pores
# An illustration with the models' published constants. It is not validated for clinical use.
theory: corrected
sigma_e: 1.3 S/m
sigma_c: 0.6 S/m
phi: 0.3
radius: 7 um
diversity: {model: frozen, radius_cv: 0.25}
electroporation:
  model: pores
pulse:
  shape: square
  amplitude: 1.5 kV/cm
  width: 2 us
  bipolar: true
  gap: 2 us
  count: 5
  period: 8 us
time: {duration: 50 us}
