"""Membranes that porate, on cells in a mean field or in a cluster."""
