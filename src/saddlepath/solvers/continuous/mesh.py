"""The nodes of a continuous method, with expectations over them and splines through them.

A table has an axis for each state and then one for each shock. Its expectation given today's
shocks has the states' axes and one of *rows*, in which an iid shock takes no room.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from saddlepath.numerics import splines
from saddlepath.numerics.markov import Chain
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.numerics.splines import Rows

# "adaptive" is cubic, on a grid to which the solver adds nodes: see refinement.py.
INTERPOLATIONS = ("adaptive", "cubic", "shape-preserving", "linear")


@dataclass(frozen=True, eq=False)
class Mesh:
    grids: tuple[np.ndarray, ...]
    chains: tuple[Chain, ...]
    interpolation: str = INTERPOLATIONS[0]
    # Whether the feasible set reaches up to the infeasible nodes, or ends one node before.
    soft: bool = True
    # For one stock: a level at and below which it is known that no plan lasts.
    pole: float | None = None
    # For time iteration: the order of each expectation's pole there.
    orders: tuple[float, ...] = ()
    # The axes of stocks that take only the values of their grids.
    discrete: tuple[int, ...] = ()

    @property
    def pinned(self) -> bool:
        return self.pole is not None and self.pole == self.grids[0][0]

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return tuple(len(nodes) for nodes in self.grids)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return (*self.sizes, *(len(chain.values) for chain in self.chains))

    @property
    def row_count(self) -> int:
        return prod(len(chain.transition) for chain in self.chains)

    @cached_property
    def points(self) -> np.ndarray:
        """A line for each node, holding its states and shocks."""
        points = np.empty((*self.shape, len(self.shape)))
        for i, levels in enumerate(np.ix_(*self.grids, *(c.values for c in self.chains))):
            points[..., i] = levels
        return points.reshape(prod(self.shape), len(self.shape))

    @cached_property
    def rows(self) -> Rows:
        """The row of each node, with its weight."""
        row = np.zeros((), dtype=np.intp)
        for chain in self.chains:
            row = np.add.outer(
                row * len(chain.transition), chain.rows(np.arange(len(chain.values)))
            )
        index = np.array(np.broadcast_to(row, self.shape), order="C").reshape(-1, 1)
        return index, np.ones(index.shape)

    def with_grids(self, grids: Sequence[np.ndarray]) -> Mesh:
        return replace(self, grids=tuple(grids))

    def expect(self, tables: np.ndarray) -> np.ndarray:
        """From (node, function) to (*sizes, row, function). NaN if a draw has no finite value."""
        known, matrices = np.isfinite(tables), [chain.transition for chain in self.chains]
        if self.pole is not None:
            known[self.points[:, 0] <= self.pole] = False
        if known.all():
            return self._mix(tables, matrices)
        infeasible = self._mix(1.0 - known, [(matrix > 0) * 1.0 for matrix in matrices])
        return np.where(infeasible > 0, np.nan, self._mix(np.where(known, tables, 0.0), matrices))

    def typical(self, table: np.ndarray) -> float:
        """The median of what is finite, with no more weight where the nodes are crowded."""
        table = table.reshape(self.shape)
        for axis, nodes in enumerate(self.grids):
            even = np.linspace(nodes[0], nodes[-1], min(len(nodes), 50))
            table = table.take(nodes.searchsorted(even), axis)
        finite = table[np.isfinite(table)]
        return float(np.median(finite)) if len(finite) else 0.0

    def _mix(self, tables: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
        count, outer = tables.shape[-1], prod(self.sizes)
        for matrix in matrices:
            tables = tables.reshape(outer, matrix.shape[1], -1)
            tables = tables[..., 0] @ matrix.T if tables.shape[2] == 1 else matrix @ tables
            outer *= len(matrix)
        return tables.reshape(*self.sizes, outer // prod(self.sizes), count)

    def spline(self, tables: np.ndarray) -> Spline:
        """Through (*sizes, row, function). Holes are filled by extrapolation."""
        return splines.fit(self.grids, tables, self.interpolation)

    def value_spline(self, values: np.ndarray) -> Spline:
        """Through (*sizes, row, function). The first falls to minus infinity at NaN nodes."""
        return splines.fit_falling(self.grids, values, self.interpolation, not self.soft)

    def weight_matrix(self, states: np.ndarray) -> Any:
        """From a flat table to its spline, with no limiter, at each node's line of `states`."""
        linear = self.interpolation == "linear"
        return splines.weight_matrix(self.grids, states, self.rows, self.row_count, linear)

    @property
    def unlimited(self) -> Mesh:
        """With no limiter, which is more accurate for a function that is known to be smooth."""
        return self if self.interpolation == "linear" else replace(self, interpolation="unlimited")

    @property
    def modes(self) -> int:
        """How many functions of the shocks a sparse factorisation can afford."""
        return 5 if len(self.grids) <= 2 else 3

    @cached_property
    def _sorted(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each axis: the order of its nodes, the nodes in that order, and their midpoints."""
        axes = [*self.grids, *(chain.values for chain in self.chains)]
        ordered = [np.unique(nodes, return_index=True) for nodes in axes]
        return [(order, nodes, (nodes[1:] + nodes[:-1]) / 2) for nodes, order in ordered]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, Rows]:
        """The node nearest to each line of states and shocks, and the rows to average there."""
        node, index, exact = np.zeros(len(points), dtype=np.intp), [], True
        for axis, (order, nodes, middles) in enumerate(self._sorted):
            index.append(middles.searchsorted(points[:, axis]))
            node = node * self.shape[axis] + order[index[-1]]
            if axis >= len(self.grids) and not self.chains[axis - len(self.grids)].iid:
                exact = exact and bool((nodes[index[-1]] == points[:, axis]).all())
        if exact:
            return node, (self.rows[0][node], self.rows[1][node])
        rows, weights = np.zeros((len(points), 1), dtype=np.intp), np.ones((len(points), 1))
        for axis, chain in enumerate(self.chains, len(self.grids)):
            if not chain.iid:
                order, nodes, _ = self._sorted[axis]
                near, share = _lagrange(nodes, points[:, axis], self.interpolation)
                rows = (rows[:, :, None] * len(chain.values) + order[near][:, None]).reshape(
                    len(points), -1
                )
                weights = (weights[:, :, None] * share[:, None]).reshape(rows.shape)
        return node, (rows, weights)

    def around(self, node: np.ndarray, axes: int) -> list[np.ndarray]:
        """The nodes one step down and up each of the first `axes`, staying put at the ends."""
        found = []
        for axis in range(axes):
            stride, size = prod(self.shape[axis + 1 :]), self.shape[axis]
            place = node // stride % size
            found += [node - stride * (place > 0), node + stride * (place < size - 1)]
        return found


def _lagrange(nodes: np.ndarray, levels: np.ndarray, interpolation: str) -> tuple[Any, Any]:
    """The nearest nodes of a chain, and the weights of the polynomial through them."""
    count = min(len(nodes), 6 if interpolation in INTERPOLATIONS[:2] and _even(nodes) else 2)
    first = np.clip(nodes.searchsorted(levels) - count // 2, 0, len(nodes) - count)
    near = first[:, None] + np.arange(count)
    x, others = nodes[near], ~np.eye(count, dtype=bool)
    spans = np.where(others, x[:, :, None] - x[:, None, :], 1.0)
    return near, np.where(others, (levels[:, None] - x)[:, None, :] / spans, 1.0).prod(axis=2)


def _even(nodes: np.ndarray) -> bool:
    steps = np.diff(nodes)
    return len(steps) < 2 or steps.max() < 1.5 * steps.min()
