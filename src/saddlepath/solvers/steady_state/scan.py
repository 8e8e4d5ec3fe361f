"""Every root of one equation in one unknown, from sign changes over thirty orders of magnitude."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from saddlepath.expressions.graph import Expr
from saddlepath.expressions.python_code import vectorized
from saddlepath.numerics.roots import roots_on_grid
from saddlepath.solvers.steady_state.floats import ROUNDING, magnitudes

# Steps of about 1% around one, widening towards 1e-15 and 1e15.
_POSITIVE = np.exp(2 * np.sinh(np.linspace(-3.55, 3.55, 1401)))
_SIGNED = np.r_[-_POSITIVE[::-1], 0.0, _POSITIVE]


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
            found = roots_on_grid(error, x[~flat], f[~flat], 1e-7).tolist()
        # A bracket around zero gives a tiny number, which is the exact root again.
        return exact + [root for root in found if not (0 in exact and abs(root) < 1e-20)]
