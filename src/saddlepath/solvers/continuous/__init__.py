"""Continuous choice: value iteration and time iteration on interpolated functions."""
