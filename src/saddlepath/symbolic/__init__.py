"""Optimality conditions, sign analysis, and expressions compiled to functions."""
