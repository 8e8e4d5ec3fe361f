"""Every root of one equation in one unknown, from sign changes over thirty orders of magnitude."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from saddlepath.expressions.graph import Expr
from saddlepath.expressions.python_code import vectorized
from saddlepath.solvers.steady_state.floats import ROUNDING, magnitudes

# Steps of about 1% around one, widening towards 1e-15 and 1e15.
_POSITIVE = np.exp(2 * np.sinh(np.linspace(-3.55, 3.55, 1401)))
_SIGNED = np.r_[-_POSITIVE[::-1], 0.0, _POSITIVE]
_SPLIT = np.linspace(0, 1, 257)
_MAX_CELLS = 16


class Scan:
    def __init__(self, root: Expr, unknown: Expr, known: Sequence[Expr], positive: bool) -> None:
        self._function = vectorized([root, *magnitudes([root])], [unknown, *known])
        self._grid = _POSITIVE if positive else _SIGNED

    def roots(self, known: Sequence[float]) -> list[float]:
        given = list(np.array(known, dtype=float))

        def error(x: np.ndarray) -> np.ndarray:
            value, size = self._function([x, *given])
            return np.where(value == 0, 0.0, value / size) + 0 * x

        with np.errstate(all="ignore"):
            x, f = self._grid, error(self._grid)
            # Where the terms cancel to rounding error, their sign means nothing.
            flat = abs(f) < ROUNDING
            central = flat & ((x == 0) | ((abs(x) > 1e-3) & (abs(x) < 1e3)))
            exact = sorted(x[central].tolist(), key=lambda root: (root != 0, abs(root - 1)))[:1]
            x, f = x[~flat], f[~flat]
            promise = _promise(f)
            cells = np.argsort(-promise, kind="stable")[: min(_MAX_CELLS, (promise > 0).sum())]
            low, high, rows = x[cells], x[cells + 1], np.arange(len(cells))
            for _ in range(7):
                x = low[:, None] + (high - low)[:, None] * _SPLIT
                f = error(x)
                cells = _promise(f).argmax(axis=1)
                low, high = x[rows, cells], x[rows, cells + 1]
            f = np.nan_to_num(abs(f), nan=np.inf)
        best = f.argmin(axis=1)
        found = [float(x[i, j]) for i, j in enumerate(best) if f[i, j] < 1e-7]
        # A bracket around zero only closes in on it.
        return exact + [root for root in found if not (0 in exact and abs(root) < 1e-20)]


def _promise(f: np.ndarray) -> np.ndarray:
    """For each cell: 2 if the sign changes, and 1 at the domain's edge, where a root may hide."""
    left, right = f[..., :-1], f[..., 1:]
    return np.where(left * right <= 0, 2, np.isfinite(left) != np.isfinite(right))
