"""How far a solution is from meeting its optimality conditions."""
