"""Newton's method on the original equations: from a guess, or to polish and check a candidate.

A step is halved until the scaled residual falls, which also keeps it inside the domain. Where
the Jacobian is singular, as with a unit root, the shortest step is taken, so that whatever the
equations leave open stays near its guess.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from saddlepath.numerics.linear_solvers import SINGULAR, equilibration, regular_inverse, scaled
from saddlepath.solvers.steady_state.static import Static, errors

# The largest residual of a steady state, as a share of the terms of its equation.
TOLERANCE = 1e-9
_EXACT = 1e-12


def refine(static: Static, x: list[float], p: Sequence[float], reach: float) -> list[float] | None:
    """The steady state that `x` leads to, if its error is within `reach` and there is one."""
    residuals, sizes, bases = static.check(x, p)
    error = max(errors(residuals, sizes))
    if error > _EXACT or any(0 < abs(value) < 1e-9 for value in x):
        if (rounded := _with_exact_zeros(static, x, p)) is not x:
            x, error = rounded, max(errors(*static.check(rounded, p)[:2]))
        if _EXACT < error <= reach:
            x = _with_exact_zeros(static, _newton(static, x, p), p)
        residuals, sizes, bases = static.check(x, p)
        error = max(errors(residuals, sizes))
    lowest = min(bases, default=1.0)
    if error > TOLERANCE or lowest < 0 or not math.isfinite(sum(x)):
        return None
    # At the trivial root k = 0, the derivative of k^alpha is infinite.
    return x if lowest > 1e-99 or np.isfinite(static.jacobian(x, p)).all() else None


def undetermined(static: Static, x: Sequence[float], p: Sequence[float]) -> tuple[list[int], ...]:
    """The equations that repeat each other at `x`, and the unknowns that they leave open."""
    jacobian = static.jacobian(x, p)
    if not np.isfinite(jacobian).all():
        return [], []
    matrix = scaled(jacobian, *equilibration(jacobian, np.where(np.equal(x, 0), 1.0, np.abs(x))))
    if regular_inverse(matrix) is not None:
        return [], []
    left, values, right = np.linalg.svd(matrix)
    null = values <= SINGULAR * values[0]
    return tuple(
        np.flatnonzero(np.linalg.norm(basis, axis=0) > 1e-6).tolist()
        for basis in (left.T[null], right[null])
    )


def _newton(static: Static, start: list[float], p: Sequence[float]) -> list[float]:
    # Imported here, since a steady state in closed form never needs them.
    from saddlepath.numerics.jacobians import ExactJacobian
    from saddlepath.numerics.newton import Backtracking, Newton

    method = Newton(
        lambda x: np.array(static.check(x.tolist(), p)[0]),
        ExactJacobian(lambda x: static.jacobian(x.tolist(), p)),
        scaling=lambda point: equilibration(point.jacobian, np.maximum(abs(point.x), 1e-2)),
        line_search=Backtracking(lengths=12, dampings=(1e-6, 1e-4, 1e-2, 1.0, 1e2)),
        # It goes on to rounding error, and `refine` judges the result.
        tolerance=0.0,
        acceptable=1e-14,
        max_iterations=80,
        until=lambda point: (np.abs(point.change) <= 1e-11 * abs(point.x) + 1e-15).all(),
    )
    return method.solve(start).x.tolist()


def _with_exact_zeros(static: Static, x: list[float], p: Sequence[float]) -> list[float]:
    """Sets tiny values to zero, except those that some equation needs."""
    limit = 1e-9 * max(1.0, *map(abs, x))
    tiny = {j for j, value in enumerate(x) if 0 < abs(value) < limit}
    tiny -= {j for j in tiny if static.unknowns[j] in static.positive}
    if not tiny:
        return x
    before = errors(*static.check(x, p)[:2])
    while tiny:
        trial = [0.0 if j in tiny else value for j, value in enumerate(x)]
        after = errors(*static.check(trial, p)[:2])
        # An equation among tiny values alone is spoilt only if it did hold.
        spoilt = [i for i, error in enumerate(after) if error > 10 * before[i] + _EXACT]
        needed = {max(tiny & set(static.uses[i]), key=lambda j: abs(x[j])) for i in spoilt}
        if not needed:
            return trial
        tiny -= needed
    return x
