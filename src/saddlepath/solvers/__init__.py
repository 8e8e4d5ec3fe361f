"""The solution methods, behind one `solve` and one `Solution`."""
