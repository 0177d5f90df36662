"""The Result type and its files."""
