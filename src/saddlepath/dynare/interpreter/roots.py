"""MATLAB's root finders. Each goes on to rounding error, whatever its options say."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from saddlepath.dynare.interpreter.values import flat, shape, simplified
from saddlepath.numerics.continuation import newton_homotopy
from saddlepath.numerics.jacobians import FiniteDifferences
from saddlepath.numerics.linear_solvers import term_scaling
from saddlepath.numerics.newton import Backtracking, Newton
from saddlepath.numerics.roots import nearest_bracket, root_in

Equations = Callable[[Any], Any]


def fzero(equation: Equations, start: Any) -> float | None:
    """A root between two ends, or else the one that a widening search meets first."""

    def f(x: float) -> float:
        value = flat(equation(float(x))).item()
        return value if math.isfinite(value) else math.nan

    first, *other = flat(start).tolist()
    if other:
        bracket = (first, other[0]) if f(first) * f(other[0]) <= 0 else None
    else:
        # MATLAB's own steps, so that the same root is found where there are several.
        step = -(first or 1.0) / 50
        bracket = nearest_bracket(f, first, (step * 2 ** (i / 2) for i in range(1, 120)))
    root = root_in(f, bracket, 1e-16)
    # The sign also changes at a pole, and at a jump.
    if bracket and abs(f(root)) <= max(1e-12, 1e-6 * max(abs(f(end)) for end in bracket)):
        return root
    return None if other else _by_newton(equation, first)


def fsolve(equations: Equations, start: Any) -> Any:
    """A root with the shape of `start`, or None."""
    root = _by_newton(equations, start)
    if root is None and isinstance(start, float) and shape(equations(start)) == (1, 1):
        return fzero(equations, start)
    return root


def _by_newton(equations: Equations, start: Any) -> Any:
    def shaped(x: np.ndarray) -> Any:
        return simplified(x.reshape(shape(start), order="F"))

    def residuals(x: np.ndarray) -> np.ndarray:
        return 1.0 * flat(equations(shaped(x)))

    first = 1.0 * flat(start)
    sizes = np.where(first == 0, 1.0, np.maximum(abs(first), 1e-3))
    method = Newton(
        residuals,
        FiniteDifferences(1e-7 * sizes),
        scaling=lambda point: term_scaling(point.jacobian, np.maximum(abs(point.x), sizes)),
        line_search=Backtracking(lengths=12, dampings=(1e-4, 1e-2, 1.0, 1e2)),
        # As in MATLAB's trust region, short steps keep to the root that is near the start.
        longest_step=1.0,
        tolerance=1e-15,
        acceptable=1e-10,
        max_iterations=100,
    )
    for stages in (0, 12):
        x, f, converged, _ = method.solve(
            newton_homotopy(method, first, stages, 4) if stages else first
        )
        if converged or abs(f).max() < 1e-13:
            return shaped(x)
    return None
