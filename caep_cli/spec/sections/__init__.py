"""The sections of a spec, by subject."""
