"""The equations, on plain SI dataclasses and arrays."""
