"""The steady state and calibration."""
