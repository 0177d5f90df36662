# The spectrum of yeast, with a wall
# Cell values: doi:10.1088/0031-9155/37/7/003, second-hand, as the MyDEP database lists them.
# The medium and phi are only examples.
domain: frequency
sigma_e: 0.1 S/m
permittivity_e: 78
phi: 0.3
radius: 3.78 um        # of the membrane; 4 um with the wall
sigma_c: 0.2 S/m
permittivity_c: 50
membrane:              # 8 nm thick, with a relative permittivity of 6 and 2.5e-07 S/m
  capacitance: 6.641 mF/m^2
  conductance: 31.25 S/m^2
wall: {thickness: 220 nm, conductivity: 0.014 S/m, permittivity: 60}
