"""Defines that look back past the state, and so are known only along a path."""

from __future__ import annotations

from typing import Any

import numpy as np

from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.points import Point, Points, by_symbol
from saddlepath.solvers.solution import Solution


class BackwardDefines:
    def __init__(self, solution: Solution, policies: Point) -> None:
        """Of the defines that are not among the `policies`."""
        self._solution, economy = solution, solution.model.economy
        bodies = {x: economy.expand(sym(x)) for x in economy.defines if x not in policies}
        self.bodies = {x: b for x, b in bodies.items() if all(s.shift <= 0 for s in symbols(b))}
        self._dated = [s for s in symbols(*self.bodies.values()) if s.name in economy.dated]
        self.longest_lag = -min((s.shift for s in self._dated), default=0)

    def along(self, series: Points, first: Points) -> dict[str, Any]:
        """From series shaped (paths, periods), and the states of their `first` period."""
        known = {s: self._lagged(s, series, first) for s in self._dated}
        levels = self._solution.evaluate([*self.bodies.values()], known)
        return dict(zip(self.bodies, levels, strict=True))

    def _lagged(self, dated: Expr, series: Points, first: Points) -> np.ndarray:
        count, length = next(iter(series.values())).shape
        if dated.name not in series:
            return first[PERIOD][:, None] + np.arange(length)
        given, unknown = by_symbol(self._solution.model.economy, first, {}), np.full(count, np.nan)
        before = [given.get(sym(dated.name, shift), unknown) for shift in range(dated.shift, 0)]
        return np.column_stack([*before, series[dated.name]])[:, :length]
