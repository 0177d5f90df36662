# The spectrum of CHO cells, with a nucleus
# Cell values: doi:10.1063/1.4940432, second-hand, as the MyDEP database lists them.
# The medium and phi are only examples.
domain: frequency
sigma_e: 1.2 S/m
permittivity_e: 78
phi: 0.3
radius: 6 um
sigma_c: 0.42 S/m
permittivity_c: 60
membrane:              # 5 nm thick, with a relative permittivity of 8.5 and 1e-06 S/m
  capacitance: 15.05 mF/m^2
  conductance: 200 S/m^2
nucleus:
  radius: 3.3 um
  conductivity: 1.5 S/m
  permittivity: 120
  envelope: {thickness: 40 nm, conductivity: 1e-3 S/m, permittivity: 23.2}
