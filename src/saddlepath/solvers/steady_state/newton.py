"""Newton's method on the original equations: from a guess, or to polish and check a candidate.

A step is halved until the scaled residual falls, which also keeps it inside the domain. Where
the Jacobian is singular, as with a unit root, the shortest step is taken, so that whatever the
equations leave open stays near its guess.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from saddlepath.solvers.steady_state.static import Static, errors

# Of a residual, as a share of the terms of its equation.
TOLERANCE = 1e-9
_EXACT = 1e-12
_SINGULAR = 1e-11


def refine(static: Static, x: list[float], p: Sequence[float], reach: float) -> list[float] | None:
    """The steady state that `x` leads to, if its error is within `reach` and there is one."""
    residuals, sizes, bases = static.check(x, p)
    error = max(errors(residuals, sizes))
    if error > _EXACT or any(0 < abs(value) < 1e-9 for value in x):
        x = _with_exact_zeros(static, x, p)
        error = _error(static, x, p)
        if _EXACT < error <= reach:
            x = _with_exact_zeros(static, _newton(static, x, p), p)
        residuals, sizes, bases = static.check(x, p)
        error = max(errors(residuals, sizes))
    lowest = min(bases, default=1.0)
    if error > TOLERANCE or lowest < 0 or not math.isfinite(sum(x)):
        return None
    # At the trivial root k = 0, the slope of k^alpha is infinite.
    return x if lowest > 1e-99 or np.isfinite(static.jacobian(x, p)).all() else None


def undetermined(static: Static, x: Sequence[float], p: Sequence[float]) -> tuple[list[int], ...]:
    """The equations that repeat each other at `x`, and the unknowns that they leave open."""
    jacobian = static.jacobian(x, p)
    if not np.isfinite(jacobian).all():
        return [], []
    matrix, _, _ = _balanced(jacobian, x)
    if _inverse(matrix) is not None:
        return [], []
    left, values, right = np.linalg.svd(matrix)
    null = values <= _SINGULAR * values[0]
    return tuple(
        np.flatnonzero(np.linalg.norm(basis, axis=0) > 1e-6).tolist()
        for basis in (left.T[null], right[null])
    )


def _error(static: Static, x: Sequence[float], p: Sequence[float]) -> float:
    return max(errors(*static.check(x, p)[:2]))


def _newton(static: Static, start: list[float], p: Sequence[float]) -> list[float]:
    x = np.array(start)
    f = np.array(static.check(start, p)[0])
    with np.errstate(all="ignore"):
        for _ in range(80):
            jacobian = static.jacobian(x.tolist(), p)
            if not (f.any() and np.isfinite(f).all() and np.isfinite(jacobian).all()):
                break
            matrix, rows, columns = _balanced(jacobian, np.maximum(abs(x), 1e-2))
            before = np.linalg.norm(rows * f)
            for step in _steps(matrix, rows * f):
                trial = x + columns * step
                f_trial = np.array(static.check(trial.tolist(), p)[0])
                if np.linalg.norm(rows * f_trial) < before * (1 - 1e-6):
                    break
            else:
                break
            arrived = (abs(trial - x) <= 1e-11 * abs(x) + 1e-15).all()
            x, f = trial, f_trial
            if arrived:
                break
    return x.tolist()


def _steps(matrix: np.ndarray, f: np.ndarray) -> Iterator[np.ndarray]:
    """Newton's step at shrinking lengths, and then ever more damped ones."""
    inverse = _inverse(matrix)
    step = np.linalg.lstsq(matrix, f, rcond=_SINGULAR)[0] if inverse is None else inverse @ f
    yield from (-step * 0.5**halvings for halvings in range(12))
    if np.linalg.norm(f) > 1e-12:
        normal, gradient = matrix.T @ matrix, matrix.T @ f
        for damping in (1e-6, 1e-4, 1e-2, 1.0, 1e2):
            yield -np.linalg.solve(normal + damping * np.eye(len(f)), gradient)


def _balanced(jacobian: np.ndarray, x: Sequence[float] | np.ndarray) -> tuple[np.ndarray, ...]:
    """The matrix with its rows and then its columns scaled to one, and the two scales."""

    def reciprocal(sizes: np.ndarray) -> np.ndarray:
        return 1 / np.where(sizes > 1e-290, sizes, 1.0)

    columns = np.where(np.array(x) == 0, 1.0, np.abs(x))
    rows = reciprocal(abs(jacobian * columns).max(axis=1))
    matrix = rows[:, None] * jacobian
    columns = columns * reciprocal(abs(matrix * columns).max(axis=0))
    return matrix * columns, rows, columns


def _inverse(matrix: np.ndarray) -> np.ndarray | None:
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return None
    return inverse if abs(inverse).max() < 0.1 / _SINGULAR else None


def _with_exact_zeros(static: Static, x: list[float], p: Sequence[float]) -> list[float]:
    """Tiny values are made zero, but for those that some equation needs."""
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
