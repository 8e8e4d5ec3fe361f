"""What value iteration and time iteration share: nodes, splines and one period's equations."""
