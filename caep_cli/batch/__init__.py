"""Sweeps: every point of a spec, gathered into one result."""
