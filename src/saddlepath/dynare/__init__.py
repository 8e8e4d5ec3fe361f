"""Reading and writing Dynare's .mod files."""
