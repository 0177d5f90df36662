# Eight 100 µs pulses at 1 Hz on cells that porate
# An illustration with the models' published constants. It is not validated for clinical use.
theory: corrected
sigma_e: 1.3 S/m
sigma_c: 0.6 S/m
phi: 0.3
radius: 7 um
diversity: {model: frozen, radius_cv: 0.25}
electroporation:
  model: leguebe
pulse:
  shape: square
  amplitude: 1 kV/cm
  width: 100 us
  count: 8
  period: 1 s
time: {duration: 8 s}
electrodes: {gap: 4 mm, area: 1 cm^2}
