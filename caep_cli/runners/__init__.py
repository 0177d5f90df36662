"""One point of a spec in, its outputs out."""
