"""Time iteration on the optimality conditions: `time-iteration`."""
