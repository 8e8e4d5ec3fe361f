"""Nelder and Mead's simplex search, for many small problems at once.

It needs no derivative, and takes minus infinity for an infeasible point.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# From choices shaped (problems, trials, dimensions) to values shaped (problems, trials).
Objective = Callable[[np.ndarray], np.ndarray]
# Along the line from the worst vertex through the centre: reflect, expand, and contract twice.
_MOVES = np.array([1.0, 2.0, 0.5, -0.5])[:, None]
_REACHES = (0.1, 1e-3, 1e-2, 1e-4)
_STEPS_A_DIMENSION = 130


def maximise(f: Objective, x: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """From the starts x. A fresh simplex frees a search that has collapsed against a constraint."""
    level = np.full(len(x), np.nan)
    for reach in _REACHES[: len(_REACHES) if x.shape[1] > 1 else 1]:
        sizes = abs(x) + 1e-3 * typical
        corners = np.eye(x.shape[1] + 1, x.shape[1], -1) * reach
        x = _search(f, x[:, None] + corners * sizes[:, None], sizes)
        last, level = level, f(x[:, None])[:, 0]
        if np.allclose(level, last, rtol=1e-13, atol=0):
            break
    return x


def _search(f: Objective, simplex: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    values, each = f(simplex), np.arange(len(simplex))
    for _ in range(_STEPS_A_DIMENSION * simplex.shape[2]):
        order = np.argsort(-values, axis=1, kind="stable")
        simplex, values = simplex[each[:, None], order], values[each[:, None], order]
        best, second, worst = values[:, 0], values[:, -2], values[:, -1]
        width = (np.ptp(simplex, axis=1) / sizes).max(axis=1)
        flat = (width < 1e-8) & (best - worst <= 1e-15 * abs(best))
        if (flat | (width < 1e-14) | ~np.isfinite(best)).all():
            break
        centre = simplex[:, :-1].mean(axis=1, keepdims=True)
        trials = centre + _MOVES * (centre - simplex[:, -1:])
        found = f(trials)
        reflected, expanded, outer, inner = found.T
        pick = np.select(
            [
                (reflected > best) & (expanded > reflected),
                reflected > second,
                (reflected > worst) & (outer >= reflected),
                inner > worst,
            ],
            [1, 0, 2, 3],
            -1,
        )
        moved = pick >= 0
        simplex[moved, -1], values[moved, -1] = trials[each, pick][moved], found[each, pick][moved]
        if not moved.all():
            simplex[~moved] = (simplex[~moved] + simplex[~moved, :1]) / 2
            values = f(simplex)
    return simplex[each, values.argmax(axis=1)]
