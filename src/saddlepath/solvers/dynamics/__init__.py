"""How a solution moves over many periods: sample paths, responses and the long run."""
