"""Estimation by the likelihood: the mode, sampling, smoothing and forecasts."""
