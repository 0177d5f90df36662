"""Impedance spectra, as instruments and people write them."""
