"""Newton's method on the original equations: from a guess, or to polish and check a candidate.

A step is halved until the scaled residual falls, which also keeps it inside the domain. Where
the Jacobian is singular, as with a unit root, the shortest step is taken. `kept_at_guesses` then
puts what the equations leave open back at its guess.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from saddlepath.expressions.graph import symbols
from saddlepath.numerics.linear_solvers import SINGULAR, equilibration, regular_inverse, scaled
from saddlepath.solvers.steady_state.blocks import triangular
from saddlepath.solvers.steady_state.effort import spend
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
    return tuple(map(_support, _null_spaces(static, x, p)))


def _support(basis: np.ndarray) -> list[int]:
    return np.flatnonzero(np.linalg.norm(basis, axis=0) > 1e-6).tolist()


def _null_spaces(static: Static, x: Sequence[float], p: Sequence[float]) -> tuple[np.ndarray, ...]:
    """The left and the right one of the Jacobian, with a row for each dimension."""
    jacobian = static.jacobian(x, p)
    if np.isfinite(jacobian).all():
        sizes = np.where(np.equal(x, 0), 1.0, np.abs(x))
        matrix = scaled(jacobian, *equilibration(jacobian, sizes))
        if regular_inverse(matrix) is None:
            left, values, right = np.linalg.svd(matrix)
            null = values <= SINGULAR * values[0]
            return left.T[null], right[null]
    return jacobian[:0], jacobian[:0]


def kept_at_guesses(
    static: Static, x: list[float], p: Sequence[float], guesses: Mapping[str, float]
) -> tuple[list[float], dict[str, float]]:
    """From one of a continuum of steady states, to the one that has the guessed levels.

    Also gives the levels that were kept. A state whose own equation leaves it free comes
    first, then stocks such as debt, and then any other.
    """
    left, right = _null_spaces(static, x, p)
    dates = symbols(*(equation.residual for equation in static.system.equations))
    lagged, led = ({s.name for s in dates if s.shift * sign > 0} for sign in (-1, 1))
    names, kept = static.names, list[int]()
    alone = [static.uses[i][0] for i in _support(left) if len(static.uses[i]) == 1]
    own = {j for j in alone if names[j] in lagged}
    guessed = [
        j for j in _support(right) if names[j] in guesses and names[j] not in static.calibrated
    ]
    # Dynare starts a variable that has no initval at zero.
    free = sorted(own.difference(guessed)) if static.economy.origin.dialect == "dynare" else []
    for j in sorted(
        [*guessed, *free], key=lambda j: (names[j] not in lagged, j not in own, names[j] in led)
    ):
        if np.linalg.matrix_rank(right[:, [*kept, j]], 1e-6) > len(kept):
            kept.append(j)
    pins = {names[j]: guesses.get(names[j], 0.0) for j in kept}
    others = [j for j in range(len(x)) if j not in kept]
    for start in (x, [guesses.get(name, value) for name, value in zip(names, x, strict=True)]):
        moved = [pins.get(name, value) for name, value in zip(names, start, strict=True)]
        moved = x if moved == x else _newton(static, moved, p, columns=others)
        if pins and (root := refine(static, moved, p, 0.0)) is not None:
            return root, pins
    return x, {}


def by_blocks(static: Static, guesses: Mapping[str, float], p: Sequence[float]) -> list[float]:
    """Solves the block triangular form in order, as Dynare does. The result may be no root.

    A poor or missing guess then spoils only its own block, which is tried from other starts.
    """
    x = np.array([guesses.get(name, 1.0) for name in static.names])
    missing = np.array([name not in guesses for name in static.names])
    random = np.random.default_rng(0)
    for rows, columns in triangular(static.uses, len(x))[0]:
        first = x[columns]
        starts = [np.where(missing[columns], level, first) for level in (1.0, 0.5, 0.0)]
        starts += [
            (first + (first == 0)) * random.lognormal(-0.5, 0.7, len(first)) for _ in range(9)
        ]
        for attempt, start in enumerate(starts):
            x[columns] = start
            x = np.array(_newton(static, x.tolist(), p, rows, columns, 8 * (attempt % 2)))
            residuals, sizes, _ = (np.array(part) for part in static.check(x.tolist(), p))
            if (abs(residuals) <= TOLERANCE * sizes + _EXACT)[rows].all():
                break
        else:
            break
    return x.tolist()


def _newton(
    static: Static,
    start: list[float],
    p: Sequence[float],
    rows: Sequence[int] | slice = slice(None),
    columns: Sequence[int] | slice = slice(None),
    stages: int = 0,
) -> list[float]:
    """Solves the equations `rows` for the unknowns `columns`, after `stages` of a homotopy."""
    # Imported here, since a steady state in closed form never needs them.
    from saddlepath.numerics.continuation import newton_homotopy
    from saddlepath.numerics.jacobians import ExactJacobian
    from saddlepath.numerics.newton import Backtracking, Newton

    def whole(part: np.ndarray) -> list[float]:
        x = np.array(start, dtype=float)
        x[columns] = part
        return x.tolist()

    def residuals(part: np.ndarray) -> np.ndarray:
        spend(50 + 5 * len(start))
        return np.array(static.check(whole(part), p)[0])[rows]

    def jacobian(part: np.ndarray) -> np.ndarray:
        spend(200 + 10 * len(start) + len(part) ** 3 / 4000)
        return static.jacobian(whole(part), p)[rows][:, columns]

    method = Newton(
        residuals,
        ExactJacobian(jacobian),
        scaling=lambda point: equilibration(point.jacobian, np.maximum(abs(point.x), 1e-2)),
        line_search=Backtracking(lengths=12, dampings=(1e-6, 1e-4, 1e-2, 1.0, 1e2)),
        # It goes on to rounding error, and `refine` judges the result.
        tolerance=0.0,
        acceptable=1e-14,
        max_iterations=80,
        until=lambda point: (np.abs(point.change) <= 1e-11 * abs(point.x) + 1e-15).all(),
    )
    first = np.array(start, dtype=float)[columns]
    with np.errstate(all="ignore"):
        first = newton_homotopy(method, first, stages, 4) if stages else first
    return whole(method.solve(first).x)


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
