"""Competitive equilibrium: a representative agent, or households with shocks of their own."""
