"""Value iteration with continuous choices: `vfi-continuous`."""
