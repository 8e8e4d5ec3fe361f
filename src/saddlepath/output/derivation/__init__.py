"""The work that is otherwise done on paper, from the problem to Uhlig's matrices."""
