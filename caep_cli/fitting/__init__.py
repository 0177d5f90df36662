"""Data in, parameters out."""
