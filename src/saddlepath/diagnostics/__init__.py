"""How accurate a solution is, and which assumptions of the theory hold."""
