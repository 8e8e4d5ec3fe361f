"""Every root of one equation in one unknown, from sign changes over thirty orders of magnitude."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from saddlepath.model.expr import Expr
from saddlepath.steady.floats import ROUNDING, magnitudes
from saddlepath.symbolic.codegen import vectorized

# Steps of about 1% around one, widening towards 1e-15 and 1e15.
_POSITIVE = np.exp(2 * np.sinh(np.linspace(-3.55, 3.55, 1401)))
_SIGNED = np.r_[-_POSITIVE[::-1], 0.0, _POSITIVE]
_SPLIT = np.linspace(0, 1, 257)
_MAX_BRACKETS = 16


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
            x, f = x[None, ~flat], f[None, ~flat]
            for _ in range(7):
                low, high = _brackets(x, f)
                x = low[:, None] + (high - low)[:, None] * _SPLIT
                f = error(x)
            f = np.nan_to_num(abs(f), nan=np.inf)
        best = f.argmin(axis=1)
        found = [float(x[i, j]) for i, j in enumerate(best) if f[i, j] < 1e-7]
        # A bracket around zero only closes in on it.
        return exact + [root for root in found if not (0 in exact and abs(root) < 1e-20)]


def _brackets(x: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells with a change of sign, then those at the domain's edge, where one may hide."""
    defined = np.isfinite(f)
    crossing = ((f[:, 1:] > 0) != (f[:, :-1] > 0)) & defined[:, 1:] & defined[:, :-1]
    edge = defined[:, 1:] != defined[:, :-1]
    low, high = (
        np.concatenate([ends[crossing], ends[edge]])[:_MAX_BRACKETS]
        for ends in (x[:, :-1], x[:, 1:])
    )
    return low, high
