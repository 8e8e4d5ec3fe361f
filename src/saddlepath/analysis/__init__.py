"""What is done with a solution: simulation, responses, moments, accuracy and sweeps."""
