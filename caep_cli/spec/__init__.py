"""From YAML text to checked settings in SI units."""
