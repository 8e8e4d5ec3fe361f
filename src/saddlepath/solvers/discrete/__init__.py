"""The exact optimum on a grid: `vfi` and `textbook`, with horizons and stopping."""
