"""Direct simulation of a cluster of cells."""
