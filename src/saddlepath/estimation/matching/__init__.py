"""Moment matching: parameters, within bounds, at which moments meet their targets."""
