"""The equilibrium's conditions in every period, as one system in the paths of the unknowns.

The unknowns are the `variables`, and the aggregates on which something depends. There is one
equation for each: a stated one, or X = the households' mean. A *path* is an array by period.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import gradients
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import KINKS, Expr, certain, sym, symbols, walk
from saddlepath.model.economy import expand
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock, mean
from saddlepath.solvers.equilibrium.sequence_space.fake_news import HouseholdJacobians
from saddlepath.text import Text

Paths = Mapping[str, np.ndarray]
# Derivatives in dated symbols. Each is a number, or a path.
Slopes = dict[Expr, Any]

NO_PATHS: Paths = MappingProxyType({})
# In unknowns times periods, since the system's matrix is dense.
_LARGEST, _COMFORTABLE = 10_000, 5_000
_LONGEST = 1200


class AggregateEquations:
    def __init__(self, block: HouseholdBlock, risk_changes: bool = False) -> None:
        self.block, self.economy, self.problem = block, block.economy, block.problem
        economy, problem = self.economy, self.problem
        self._shared = {x: b for x, b in economy.defines.items() if x not in problem.own_defines}
        self.stated = [self.written_out(equation.residual) for equation in economy.equations]
        self.prices = [self.written_out(price) for price in problem.prices]
        used = {s.name for s in symbols(*self.stated, *self.prices)}
        self.markets = [
            x for x in economy.aggregates if x in used and (risk_changes or problem.responds(x))
        ]
        self.unknowns = (*self.markets, *economy.variables)

    def written_out(self, root: Expr) -> Expr:
        """In terms of means, variables, shocks and parameters."""
        return certain(expand(root, self._shared, self.problem.dated))

    @property
    def kinked(self) -> bool:
        return any(node.op in KINKS for node in walk([*self.stated, *self.prices]))

    def evaluate(
        self, roots: Sequence[Expr], paths: Paths = NO_PATHS, history: Paths = NO_PATHS
    ) -> list[Any]:
        """Roots that are written out. `history` has the periods before the paths.

        Where neither has a value, it is that of the stationary equilibrium.
        """
        values: dict[Expr, Any] = {}
        for node in walk(roots):
            if node.op == "ss":
                values[node] = np.float64(self.block.level(node))
            elif node.op == "sym":
                values[node] = level = np.float64(self._levels.get(node.name, np.nan))
                if node.name in paths or (node.shift < 0 and node.name in history):
                    length, reach = len(next(iter(paths.values()))), abs(node.shift)
                    past = np.r_[[level] * reach, history.get(node.name, [])]
                    whole = np.r_[past, paths.get(node.name, [level] * length), [level] * reach]
                    values[node] = whole[len(past) + node.shift :][:length]
        return evaluate_all(roots, values)

    @cached_property
    def _levels(self) -> dict[str, float]:
        return self.block.constants | self.block.levels

    def slopes(
        self, roots: Sequence[Expr], paths: Paths = NO_PATHS, history: Paths = NO_PATHS
    ) -> list[Slopes]:
        found = gradients(roots, self.problem.dated)
        levels = iter(self.evaluate([x for row in found for x in row.values()], paths, history))
        return [{s: next(levels) for s in row} for row in found]

    @cached_property
    def sizes(self) -> dict[str, float]:
        """A magnitude for each name, which is not near zero even where its level is."""
        block = self.block
        sizes = {name: max(abs(level), 0.01) for name, level in self._levels.items()}
        sizes |= {
            x: mean(abs(table), block.mass) or 1.0 for x, table in block.resting_tables.items()
        }
        shared = self.slopes([self.written_out(sym(name)) for name in self._shared])
        return sizes | {
            name: max(_size(row, sizes), abs(block.levels[name])) or 1.0
            for name, row in zip(self._shared, shared, strict=True)
        }

    @cached_property
    def scales(self) -> tuple[np.ndarray, np.ndarray]:
        """The size of each equation's terms, and that of each unknown."""
        rows = [self.sizes[name] for name in self.markets]
        rows += [_size(row, self.sizes) or 1.0 for row in self.slopes(self.stated)]
        return np.array(rows), np.array([self.sizes[name] for name in self.unknowns])

    def matrix(
        self,
        jacobians: HouseholdJacobians,
        names: Sequence[str],
        paths: Paths = NO_PATHS,
        history: Paths = NO_PATHS,
    ) -> np.ndarray:
        """The derivative of the scaled equations in the paths of `names`, divided by their sizes.

        The households' part is always that of the stationary equilibrium.
        """
        T, count = jacobians.horizon, len(self.markets)
        H = np.zeros((len(self.unknowns), T, len(names), T))
        prices = self.slopes(self.prices, paths, history)
        for j, name in enumerate(names):
            for i, row in enumerate(self.slopes(self.stated, paths, history), count):
                if (band := _band(row, name, T)) is not None:
                    H[i, :, j] = band.toarray()
            for price, row in enumerate(prices):
                if (band := _band(row, name, T)) is not None:
                    for i, market in enumerate(self.markets):
                        H[i, :, j] -= jacobians(market, price) @ band
            if name in self.markets:
                H[self.markets.index(name), :, j] += np.eye(T)
            H[:, :, j] *= self.sizes[name] / self.scales[0][:, None, None]
        return H.reshape(len(H) * T, len(names) * T)

    def check_size(self, horizon: int) -> None:
        if max(len(self.unknowns), 3) * horizon > _LARGEST:
            raise InputError(
                Text(
                    "{count} unknowns over {horizon:,} periods are more than can be solved for.",
                    count=len(self.unknowns),
                    horizon=horizon,
                ),
                self.economy.place("equilibrium"),
                remedy=Text("Write some of the variables as defines, or use fewer periods."),
            )

    def longer(self, horizon: int) -> int | None:
        """The next horizon to try, if one is affordable."""
        affordable = horizon < _LONGEST and 2 * horizon * len(self.unknowns) <= _COMFORTABLE
        return 2 * horizon if affordable else None

    def unsettled(self, deviations: Paths, first: int = 0) -> tuple[float, str]:
        """The largest share of its peak that a deviation keeps near the horizon, and whose it is.

        The very last periods are left out, since the horizon itself bends a path there.
        """
        relative = {x: abs(path) / self.sizes[x] for x, path in deviations.items()}
        floor = 1e-7 + 0.01 * max((path.max() for path in relative.values()), default=0)
        shares = [(0.0, "")]
        for name, path in relative.items():
            left = len(path) - first
            late = path[first + int(0.8 * left) : first + int(0.9 * left)]
            shares.append((float(late.max() / max(path.max(), floor)), name))
        return max(shares)


def _size(row: Slopes, sizes: Mapping[str, float]) -> float:
    return float(np.nansum([abs(slope) * sizes.get(s.name, 0.0) for s, slope in row.items()]))


def _band(row: Slopes, name: str, T: int) -> Any:
    """The derivative of one path in another, as a sparse matrix. None if it is zero."""
    used = {s.shift: slope for s, slope in row.items() if s.name == name and abs(s.shift) < T}
    diagonals = [(slope + np.zeros(T))[max(0, -k) : T - max(0, k)] for k, slope in used.items()]
    return sparse.diags_array(diagonals, offsets=list(used), shape=(T, T)) if used else None


def first_order(row: Slopes, deviations: Paths, T: int) -> np.ndarray:
    """The deviation of something with these slopes. Periods are the first axis."""
    shape = np.shape(next(iter(deviations.values())))
    bands = ((_band(row, name, T), path) for name, path in deviations.items())
    return sum((band @ path for band, path in bands if band is not None), np.zeros(shape))
