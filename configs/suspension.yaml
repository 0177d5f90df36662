# For `caep fit`: a cell suspension between electrodes
# A spectrum cannot tell these from the fitted keys, so put in your own:
radius: 7 um
phi: 0.3
electrodes:
  gap: 1 mm            # or empty_capacitance, in place of gap and area
  area: 10 mm^2
permittivity_e: 78
permittivity_c: 60
fit:
  free:                # no starting values are needed; bounds go as in - phi: [0.1, 0.4]
    - sigma_e
    - sigma_c
    - membrane.capacitance
    - electrodes.cpe.Q
    - electrodes.cpe.n
    - electrodes.stray_capacitance
  # range: [10 kHz, 20 MHz]
