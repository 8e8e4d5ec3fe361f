"""Dynare's .mod files: macros are expanded, statements are read, and nothing is ever run."""
