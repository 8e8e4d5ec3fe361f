"""A model written out as a .mod file."""
