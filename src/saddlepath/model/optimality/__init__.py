"""The optimality conditions of a problem."""
