"""Roots of a few costly equations f(u) = 0, where f gives NaN if it is undefined.

Coordinates and residuals are scaled so that 1 is large. The first equation may be very steep in
one place and flat in another, as the supply of savings is. So it is bracketed, with the others
solved at each trial. Broyden's method then solves all of them together.
"""

from __future__ import annotations

import math

import numpy as np

from saddlepath.numerics.jacobians import BroydenUpdates, FiniteDifferences, Residuals
from saddlepath.numerics.linear_solvers import SvdSolver
from saddlepath.numerics.newton import Backtracking, Newton
from saddlepath.numerics.roots import root_in, walk_to_bracket

# The step is long, since the function has noise from the solution of the households' problem.
DIFFERENCES = FiniteDifferences(1e-3)


def broyden(
    f: Residuals, u: np.ndarray, tolerance: float, jacobian: BroydenUpdates | None = None
) -> np.ndarray | None:
    """The root, at which f was last called, or None."""
    found = Newton(
        f,
        jacobian or BroydenUpdates(DIFFERENCES),
        SvdSolver,
        line_search=Backtracking(ratio=0.4, lengths=8, decrease=1e-3),
        longest_step=0.7,
        tolerance=tolerance,
        max_iterations=1000,
    ).solve(u)
    return found.x if found.converged else None


def bracketed(
    f: Residuals, u: np.ndarray, low: float, high: float, tolerance: float
) -> np.ndarray | None:
    """A point near a root, with its first coordinate from `low` to `high`, or None."""
    # For each first coordinate: the first residual, and the point that solves the other equations.
    seen: dict[float, tuple[float, np.ndarray]] = {}
    jacobian = BroydenUpdates(DIFFERENCES)

    def first(s: float) -> float:
        nonlocal jacobian
        if s not in seen:
            levels = []

            def others(v: np.ndarray) -> np.ndarray:
                levels.append(f(np.r_[s, v]))
                return levels[-1][1:]

            near = seen[min(seen, key=lambda t: abs(t - s))][1] if seen else u
            # A copy, so that a failed solve does not spoil the matrix for the next one.
            updated = BroydenUpdates(DIFFERENCES, jacobian.matrix)
            v = broyden(others, near[1:], tolerance / 3, updated)
            if v is None or math.isnan(gap := levels[-1][0]):
                return math.nan
            seen[s], jacobian = (gap if abs(gap) > tolerance else 0.0, np.r_[s, v]), updated
        return seen[s][0]

    root = root_in(first, walk_to_bracket(first, u[0], low, high), 1e-6)
    return None if math.isnan(root) else seen[root][1]
