"""Users' files to text and arrays."""
