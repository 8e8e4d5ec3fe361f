"""Perturbation around the steady state, to the first and the second order."""
