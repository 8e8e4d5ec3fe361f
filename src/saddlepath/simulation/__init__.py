"""Responses, sample paths, moments and welfare."""
