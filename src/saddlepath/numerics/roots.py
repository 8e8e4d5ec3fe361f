"""Roots of one equation in one unknown: the search for a bracket, and then its narrowing.

A function gives NaN where it is undefined. A function of one number goes to SciPy's `brentq`,
which needs few evaluations. A function of arrays has its brackets divided into many cells at a
time. That also works for a yes-or-no test and at the edge of a domain, where `brentq` does not,
and it avoids importing scipy.optimize, which takes longer than most steady states do.
Starts that are already close to their roots need no bracket, and go to Newton's method.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np

from saddlepath.numerics.jacobians import ExactJacobian
from saddlepath.numerics.linear_solvers import ScalarSolver
from saddlepath.numerics.newton import Newton, full_step

ScalarFunction = Callable[[float], float]
ArrayFunction = Callable[[np.ndarray], np.ndarray]
Bracket = tuple[float, float]


class _GapInDomainError(Exception):
    pass


def root_in(f: ScalarFunction, bracket: Bracket | None, tolerance: float) -> float:
    """A root in the bracket. It is NaN if there is no bracket, or if f is undefined on the way."""
    if bracket is None:
        return math.nan
    if bracket[0] == bracket[1]:
        return bracket[0]
    from scipy.optimize import brentq

    def defined(x: float) -> float:
        if math.isnan(value := f(x)):
            raise _GapInDomainError
        return value

    try:
        return brentq(defined, *bracket, xtol=tolerance)
    except _GapInDomainError:
        return math.nan


def nearest_bracket(f: ScalarFunction, start: float, distances: Iterable[float]) -> Bracket | None:
    """Looks for a change of sign at each distance from the start, on both sides."""
    if not math.isfinite(first := f(start)):
        return None
    ends = (end for distance in distances for end in (start + distance, start - distance))
    return next(((start, end) for end in ends if f(end) * first <= 0), None)


def walk_to_bracket(f: ScalarFunction, start: float, low: float, high: float) -> Bracket | None:
    """Walks from the start to a change of sign, for a costly f on whose scale 1 is a long step.

    It first takes the direction that is right if f is falling. Steps lengthen, but shorten where
    f is undefined. If f is undefined at the start, a few points nearby are tried.
    """
    nearby = (start + move for move in (0, 1, -1, 2, -2, 3, -4) if low <= start + move <= high)
    for origin in nearby:
        if not math.isnan(sign := np.sign(f(origin))):
            break
    else:
        return None
    if sign == 0:
        return origin, origin
    for end in (high, low) if sign > 0 else (low, high):
        x, stride = origin, 1.0
        while x != end and stride > 0.02:
            trial = float(np.clip(end, x - stride, x + stride))
            if math.isnan(value := f(trial)):
                stride /= 2.5
            elif np.sign(value) != sign:
                return x, trial
            else:
                x, stride = trial, stride * (1.3 if stride >= 1 else 0.9)
    return None


def boundary(
    holds: ArrayFunction,
    inside: np.ndarray | float,
    outside: np.ndarray | float,
    cells: int = 2,
    precision: float = 2.0**-52,
) -> tuple[np.ndarray, np.ndarray]:
    """Where a test stops holding, on each way from `inside` to `outside`.

    Gives the last point at which it holds and the first at which it fails. Their distance is at
    most the share `precision` of the way. The test receives `cells` - 1 points for each way, on
    a new first axis, and never the ends. With two cells, this is bisection.
    """

    def first_failure(x: np.ndarray) -> np.ndarray:
        return np.logical_and.accumulate(holds(x[1:-1]), axis=0).sum(axis=0)

    rounds = math.ceil(-math.log2(precision) / math.log2(cells))
    a, b = np.broadcast_arrays(inside, outside)
    return _narrowed(first_failure, a, b, cells, rounds)


def roots_on_grid(
    f: ArrayFunction, grid: np.ndarray, values: np.ndarray, tolerance: float, most: int = 16
) -> np.ndarray:
    """The roots in the cells of a grid on which f has the given values.

    It searches up to `most` cells: those where the sign changes, and then those in which the
    domain ends. A point counts as a root if |f| < `tolerance`, which rules out poles and jumps.
    """
    rank = _cell_ranks(values)
    cells = np.argsort(-rank, kind="stable")[: min(most, np.count_nonzero(rank))]
    if not len(cells):
        return np.empty(0)
    ends = np.array(
        _narrowed(lambda x: _cell_ranks(f(x)).argmax(axis=0), grid[cells], grid[cells + 1], 256, 7)
    )
    errors = abs(f(ends))
    errors[np.isnan(errors)] = np.inf
    return np.where(errors[0] <= errors[1], *ends)[errors.min(axis=0) < tolerance]


def _cell_ranks(values: np.ndarray) -> np.ndarray:
    """For each cell on the first axis: 2 if the sign changes, 1 if the domain ends, or else 0."""
    left, right = values[:-1], values[1:]
    return np.where(left * right <= 0, 2, np.isfinite(left) != np.isfinite(right))


def _narrowed(
    choose: ArrayFunction, a: np.ndarray, b: np.ndarray, cells: int, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    """Divides each interval into cells, keeps the cell that `choose` names, and repeats."""
    shares = np.linspace(0, 1, cells + 1).reshape(-1, *[1] * a.ndim)
    each = np.indices(a.shape, sparse=True)
    for _ in range(rounds):
        x = a + (b - a) * shares
        x[-1] = b
        cell = choose(x)
        a, b = x[cell, *each], x[cell + 1, *each]
    return a, b


def newton_steps(
    f: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    start: np.ndarray,
    iterations: int,
    longest_step: float = np.inf,
) -> np.ndarray:
    """A few full Newton steps on many equations at once, each from a start near its root.

    f gives the values and the derivatives. The result is NaN where f becomes undefined. Nothing
    tests for convergence, so the caller must do that if it matters.
    """
    derivatives = np.empty(0)

    def residuals(x: np.ndarray) -> np.ndarray:
        nonlocal derivatives
        values, derivatives, _ = np.broadcast_arrays(*f(x[..., 0]), start)
        return values[..., None]

    found = Newton(
        residuals,
        # With full steps, the Jacobian is always wanted at the point that was evaluated last.
        ExactJacobian(lambda x: derivatives[..., None, None]),
        ScalarSolver,
        line_search=full_step,
        move=lambda x, step: x + step.clip(-longest_step, longest_step),
        tolerance=0.0,
        max_iterations=iterations,
        until=lambda point: not (np.abs(point.change) > 1e-14 * (1 + abs(point.x))).any(),
    ).solve(start[..., None])
    return np.where(np.isfinite(found.f), found.x, np.nan)[..., 0]
