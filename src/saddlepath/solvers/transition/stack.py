"""The equations of every period as one system F(X) = 0, with its sparse Jacobian.

X has a row for each unknown and a column for each date. The Jacobian is ordered by date, and so
is banded. An infinite path has a few further columns, whose equations are its Ending.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym, walk
from saddlepath.model.economy import PERIOD
from saddlepath.model.experiment import switch
from saddlepath.numerics.markov import AR1
from saddlepath.solvers.transition.changes import Paths
from saddlepath.solvers.transition.ending import Ending
from saddlepath.solvers.transition.equations import (
    GAP_SIZE,
    MULTIPLIER_SIZE,
    CompiledTerms,
    Equations,
    Term,
)
from saddlepath.solvers.transition.start import Start


class _Pattern(NamedTuple):
    """Where a Jacobian's entries go. It is the same at every X."""

    # The periods of each derivative that lie inside the matrix.
    dates: list[slice]
    rows: np.ndarray
    columns: np.ndarray
    # The entries that follow those of the derivatives.
    constant: np.ndarray


class Stack:
    def __init__(
        self,
        equations: Equations,
        constants: Mapping[Any, float],
        shocks: Mapping[str, AR1],
        periods: int,
        ending: Ending | None,
    ) -> None:
        self.equations, self.periods, self.ending = equations, periods, ending
        self.constants: dict[Any, Any] = dict(constants)
        self.shocks = shocks
        self._before, self._after = (
            equations.longest_lag,
            max(0, *(s.shift for s in equations.nodes)),
        )
        self.width = periods + (self._after if ending else 0)
        self.count = len(equations.unknowns)
        self._row = {name: i for i, name in enumerate((*equations.unknowns, *shocks))}
        if PERIOD in equations.dated:
            self._row.setdefault(PERIOD, len(self._row))
        self._table = np.empty((len(self._row), self._before + periods + self._after + 1))
        self._patterns: dict[tuple[CompiledTerms, bool], _Pattern] = {}
        # For each OccBin constraint, the periods in which it is taken to bind.
        self.binds = np.zeros((len(equations.regimes), periods))
        self.constants |= {switch(x).name: self.binds[i] for i, x in enumerate(equations.regimes)}
        # The unknowns that stand alone under a logarithm or a power.
        self.positive = np.zeros((self.count, self.width), dtype=bool)
        for s in (root for root in equations.positive if root.op == "sym"):
            self.positive[self._row[s.name], max(0, s.shift) : periods + s.shift] = True

    def begin(self, start: Start, paths: Paths | None = None) -> None:
        """What the start leaves out is at the steady state, and unknown if there is none.

        `paths` gives some shocks over the first periods. After that they decay to their means.
        """
        table, first = self._table, self._before
        steady = self.ending.steady if self.ending else {}
        table[:] = np.array([steady.get(name, np.nan) for name in self._row])[:, None]
        ahead = np.arange(table.shape[1] - first)
        for name, process in self.shocks.items():
            table[self._row[name]] = process.mean
            known = (paths or {}).get(name, [start.get(sym(name), process.mean)])[: len(ahead)]
            later = (known[-1] - process.mean) * process.rho ** ahead[1 : 1 - len(known) or None]
            table[self._row[name], first:] = np.concatenate([known, process.mean + later])
        if PERIOD in self._row and PERIOD not in (*self.equations.unknowns, *self.shocks):
            table[-1] = start.get(sym(PERIOD), 1) + np.arange(-first, len(ahead))
        for symbol, level in start.items():
            if -first <= symbol.shift < 0:
                table[self._row[symbol.name], first + symbol.shift] = level

    def after(self, X: np.ndarray, periods: int) -> dict[Expr, float]:
        """The start that the first periods of X leave."""
        self.values(X, [])
        window = self._table[:, periods : periods + self._before].tolist()
        return {
            sym(name, lag): level
            for name, row in zip(self._row, window, strict=True)
            for lag, level in enumerate(row, -self._before)
            if not math.isnan(level)
        }

    def series(self, X: np.ndarray, roots: Sequence[Expr]) -> list[np.ndarray]:
        """Each expression over the periods. It may hold no define."""
        inputs = [node for node in walk(roots) if node.op in ("sym", "ss")]
        known = dict(zip(inputs, self.values(X, inputs), strict=True))
        return [level + np.zeros(self.periods) for level in evaluate_all(roots, known)]

    def rescale(self, X: np.ndarray) -> None:
        """Sets, from the size of X, the units in which gaps and multipliers are compared.

        With no steady state they change by period, since a path may grow or shrink for ever.
        """
        compiled, chosen = self.equations.conditions, len(self.equations.economy.choices)
        with np.errstate(all="ignore"):
            levels = compiled.values(self.values(X, compiled.inputs))
        marginals = [x for term, x in zip(compiled.terms, levels, strict=True) if term.row < chosen]
        for symbol, rows in (
            (GAP_SIZE, [*X[:chosen, : self.periods]]),
            (MULTIPLIER_SIZE, marginals),
        ):
            size = reduce(np.fmax, map(abs, rows), np.zeros(self.periods))
            size = np.where(np.isfinite(size), size, 0.0)
            size[1:] = size.max() if self.ending else np.maximum(size[1:], size[:-1])
            size[0] = size[:2].max()
            self.constants[symbol.name] = np.where(size > 1e-14 * bool(self.ending), size, 1.0)

    def _rest(self) -> np.ndarray:
        assert self.ending is not None
        return np.array([self.ending.steady[name] for name in self.equations.unknowns])

    def sizes(self, X: np.ndarray) -> np.ndarray:
        """A magnitude for each unknown at each date, which is not zero where the unknown is."""
        trend, dual = np.ones_like(X), slice(len(self.equations.economy.endogenous), None)
        if not self.ending:
            trend[:] = self.constants[GAP_SIZE.name]
            trend[dual] = self.constants[MULTIPLIER_SIZE.name]
        largest = (abs(X) / trend).max(axis=1, keepdims=True)
        floor = trend * np.where(largest > 1e-10, 1e-3 * largest, 1.0)
        if self.ending:
            # A variable that explodes must not make its other periods look solved.
            floor = np.minimum(floor, np.maximum(abs(self._rest()[:, None]), 1.0))
        return abs(X) + np.where(self.positive & (X > 0), 0.0, floor)

    def values(self, X: np.ndarray, nodes: list[Expr]) -> list[Any]:
        """Each dated symbol over the periods, and each constant."""
        self._table[: self.count, self._before : self._before + self.width] = X
        return [self._value(node) for node in nodes]

    def _value(self, node: Expr) -> Any:
        if node.name not in self._row:
            return np.float64(self.constants[node.name or node])
        first = self._before + node.shift
        return self._table[self._row[node.name], first : first + self.periods]

    def _dates(self, term: Term) -> slice:
        """The periods whose equation has the term."""
        if self.ending:
            return slice(0, self.periods)
        last = self.periods - term.lead
        if term.terminal:
            return slice(max(last, 0), max(last + 1, 0))
        return slice(max(0, -term.lead), max(0, min(last, self.periods)))

    def evaluated(self, compiled: CompiledTerms, X: np.ndarray) -> np.ndarray:
        F = np.zeros((compiled.rows, self.width))
        with np.errstate(all="ignore"):
            levels = compiled.values(self.values(X, compiled.inputs))
            for term, level in zip(compiled.terms, levels, strict=True):
                dates = self._dates(term)
                F[term.row, dates] += level[dates] if np.ndim(level) else level
        return F

    def inside(self, X: np.ndarray) -> bool:
        """Whether nothing negative stands under a logarithm or a power."""
        return bool((self.evaluated(self.equations.domain, X) >= 0).all())

    def residual(self, X: np.ndarray) -> np.ndarray:
        F = self.evaluated(self.equations.conditions, X)
        if ending := self.ending:
            rest = self._rest()
            for t in range(self.periods, self.width):
                s = [
                    self._table[self._row[x.name], self._before + t + x.shift]
                    - ending.steady[x.name]
                    for x in ending.inputs
                ]
                F[:, t] = X[:, t] - rest - ending.G @ np.array(s)
        return F

    def jacobian(self, X: np.ndarray, compiled: CompiledTerms | None = None) -> Any:
        """The Jacobian of `residual`, or of `evaluated` if `compiled` is given."""
        key = compiled, ended = compiled or self.equations.conditions, compiled is None
        if key not in self._patterns:
            self._patterns[key] = self._pattern(compiled, ended)
        dates, rows, columns, constant = self._patterns[key]
        levels, first = np.empty(len(rows)), 0
        with np.errstate(all="ignore"):
            entries = compiled.jacobian(self.values(X, compiled.inputs))
        for entry, t in zip(entries, dates, strict=True):
            last = first + t.stop - t.start
            levels[first:last], first = entry[t] if isinstance(entry, np.ndarray) else entry, last
        levels[first:] = constant
        shape = (compiled.rows * self.width, self.count * self.width)
        return sparse.csr_array((levels, (rows, columns)), shape=shape)

    def _pattern(self, compiled: CompiledTerms, ended: bool) -> _Pattern:
        dates, parts = [], list[tuple[np.ndarray, ...]]()
        for term, s in compiled.keys:
            span = self._dates(term)
            first = max(span.start, -s.shift)
            dates.append(slice(first, max(first, min(span.stop, self.width - s.shift))))
            t = np.arange(first, dates[-1].stop)
            column = (t + s.shift) * self.count + self._row[s.name]
            parts.append((np.empty(0), t * compiled.rows + term.row, column))
        parts += self._ending_entries() if ended else []
        constant, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return _Pattern(dates, rows.astype(np.int32), columns.astype(np.int32), constant)

    def _ending_entries(self) -> list[tuple[np.ndarray, ...]]:
        parts: list[tuple[np.ndarray, ...]] = []
        for t in range(self.periods, self.width):
            assert self.ending is not None
            rows = t * self.count + np.arange(self.count)
            parts.append((np.ones(self.count), rows, rows))
            for s, entries in zip(self.ending.inputs, self.ending.G.T, strict=True):
                if self._row[s.name] < self.count and t + s.shift >= 0:
                    column = (t + s.shift) * self.count + self._row[s.name]
                    parts.append((-entries, rows, np.full(self.count, column)))
        return parts
