"""The distribution of the dipole and the voltage among the cells."""
