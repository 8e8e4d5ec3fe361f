"""Kernels compiled once for a machine, and loaded from a cache."""
