# The spectrum of T cells, with a nucleus
# Cell values: doi:10.1016/S0005-2736(99)00072-3, second-hand, as the MyDEP database lists them.
# The medium and phi are only examples.
domain: frequency
sigma_e: 1.2 S/m
permittivity_e: 78
phi: 0.3
radius: 3.4 um
sigma_c: 0.65 S/m
permittivity_c: 60
membrane:              # 7 nm thick, with a relative permittivity of 11.1 and 2.74e-05 S/m
  capacitance: 14.04 mF/m^2
  conductance: 3914 S/m^2
nucleus:
  radius: 2.87 um
  conductivity: 1.26 S/m
  permittivity: 120
  envelope: {thickness: 40 nm, conductivity: 8.8e-3 S/m, permittivity: 85.6}
