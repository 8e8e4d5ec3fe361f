"""The households' Jacobians, by the fake-news algorithm.

J[t, s] is the derivative of a mean in period t in a price in period s. It is the sum along a
diagonal of F, J[t, s] = F[t, s] + J[t - 1, s - 1], where

    F[0, s] = D . dy_s,        F[t, s] = D . (da_s dE_(t-1)/da).

D is the stationary distribution. dy_s and da_s are the changes in the averaged variable and in
the stocks chosen, s periods before the price changes. E_t is the variable expected t periods on.

A household's choices depend on the expectations W only at the stocks that it chose. So the
backward step is linearised once: a sparse matrix interpolates a change in W at those stocks, and
each node has its own response to the result.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from saddlepath.numerics import grid_kernels
from saddlepath.numerics.linear_solvers import scaled
from saddlepath.numerics.memory import keep_freed_memory
from saddlepath.numerics.threads import in_parallel, one_blas_thread
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock, Period
from saddlepath.solvers.equilibrium.steps import Lottery, sizes_of

_STEP = 1e-6
# The number of random sums of the nodes from which a basis of the E_t is found.
_SKETCH = 80


class _Change(NamedTuple):
    """Derivatives at every node. Each has a row for each expectation, stock or mean."""

    integrands: np.ndarray
    stocks: np.ndarray
    means: np.ndarray


def _run(tasks: Sequence[Callable[[], object]], a: int, b: int) -> None:
    for task in tasks[a:b]:
        task()


def _finite(table: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(table), table, 0.0)


class HouseholdJacobians:
    """Over `horizon` periods. Each is computed when it is first asked for."""

    def __init__(self, block: HouseholdBlock, horizon: int) -> None:
        self.block, self.horizon = block, horizon
        keep_freed_memory()
        # Nobody looks ahead, or lives on, for longer than this.
        self._reach = min(horizon - 1, block.lifespan or horizon)
        self._bodies = list(dict.fromkeys(block.problem.means.values()))
        self._tables = block.tables(self._bodies)
        self._today: dict[int, _Change] = {}
        self._news: dict[int, tuple[_Change, np.ndarray]] = {}
        self._outlooks: dict[object, tuple[np.ndarray, ...]] = {}
        self._matrices: dict[tuple[object, int], np.ndarray] = {}

    def _change(self, expected: np.ndarray | float, prices: np.ndarray | float) -> _Change:
        """The derivative of the backward step in that direction, by central differences."""
        block, sides = self.block, []
        for step in (_STEP, -_STEP):
            now = [*(np.array(block.prices) + step * prices)]
            with np.errstate(all="ignore"):
                plan = block.step(block.expected + step * expected, now)
                parts = (
                    plan.integrands,
                    block.stocks(plan),
                    self._tables(Period(block.grid, now, plan)),
                )
            shape = block.grid.shape
            sides.append([np.array([np.broadcast_to(x, shape).ravel() for x in p]) for p in parts])
        with np.errstate(invalid="ignore"):
            gaps = [up - down for up, down in zip(*sides, strict=True)]
        return _Change(*(_finite(gap) / (2 * _STEP) for gap in gaps))

    @cached_property
    def _sizes(self) -> np.ndarray:
        """Of W. A change as a share of them is smooth, so that is what is interpolated."""
        return _finite(sizes_of(self.block.expected))

    @cached_property
    def _response(self) -> _Change:
        """To such a change in each expectation, which is the second axis."""
        units = np.eye(len(self._sizes))[..., None, None]
        changes = [self._change(unit * self._sizes, 0.0) for unit in units]
        return _Change(*(np.stack(parts, axis=1) for parts in zip(*changes, strict=True)))

    @cached_property
    def _interpolation(self) -> Any:
        """From a flat change in W to its share of W at the stocks that each node chose."""
        grid, chosen = self.block.grid, self.block.stocks(self.block.rest.plan)
        matrix = grid.mesh.weight_matrix(np.array([grid.full(x).T.ravel() for x in chosen]).T)
        nodes, entries = (np.arange(n).reshape(grid.shape[1], -1).T.ravel() for n in matrix.shape)
        matrix = sparse.block_diag([matrix.tocsr()[nodes][:, entries]] * len(self._sizes), "csr")
        shares = 1 / np.where(self._sizes > 0, self._sizes, np.inf).ravel()
        return scaled(matrix, np.ones(matrix.shape[0]), shares)

    @cached_property
    def _earlier(self) -> Any:
        """From a flat change in W to the change in the integrands of the same period."""
        blocks = [[*map(sparse.diags_array, row)] for row in self._response.integrands]
        return sparse.block_array(blocks, format="csr") @ self._interpolation

    def impact(self, name: str, price: int) -> np.ndarray:
        """At each node, the derivative in this period's price of what `name` is the mean of."""
        return (
            self._anticipation(price)[0]
            .means[self._bodies.index(self.block.problem.means[name])]
            .reshape(self.block.grid.shape)
        )

    @one_blas_thread()
    def prepare(self, names: Sequence[str], prices: Collection[int]) -> None:
        """Computes the Jacobians of these names in these prices, on all cores."""
        means = self.block.problem.means
        distinct = {means[name]: name for name in names}.values()
        # The backward step is not safe on several threads, so what needs it comes first.
        _ = self._earlier, self._slopes, self.block.lottery, self.block.resting_means
        self._today = {price: self._impact(price) for price in prices}
        first: list[Callable[[], object]] = [partial(self._anticipation, i) for i in prices]
        first += [partial(self._outlook, name) for name in distinct]
        # A population's matrices take backward and forward steps of their own.
        names = [] if self.block.economy.population else [*distinct]
        second: list[Callable[[], object]] = [partial(self, x, i) for x in names for i in prices]
        for tasks in (first, second):
            work = len(tasks) * self.horizon * self.block.mass.size / 4
            in_parallel(partial(_run, tasks), len(tasks), work)

    def _impact(self, price: int) -> _Change:
        size = max(abs(self.block.prices[price]), 0.1)
        now = self._change(0.0, size * np.eye(len(self.block.prices))[price])
        return _Change(*(part / size for part in now))

    def _expectations(self, step: Any, tables: np.ndarray) -> np.ndarray:
        """The flat expectation of the tables, then that of `step` times it, and so on."""
        grid, A = self.block.grid, sparse.csr_array(step)
        rows = grid_kernels.SparseRows(
            A.indptr.astype(np.int64), A.indices.astype(np.int64), A.data
        )
        out = np.empty((self._reach, A.shape[1]))
        P = np.ascontiguousarray(grid.transition)
        grid_kernels.alternate(P, grid.shape[1], rows, tables.flatten(), out)
        return out

    def _anticipation(self, price: int) -> tuple[_Change, np.ndarray]:
        """The effect of today's price, and the change in W each s > 0 periods before."""
        if price not in self._news:
            now = self._today.get(price) or self._impact(price)
            self._news[price] = now, self._expectations(self._earlier, now.integrands)
        return self._news[price]

    def _outlook(self, name: str) -> tuple[np.ndarray, ...]:
        """D dE_t/da as weights for each t, and a basis. Then that basis times da/dW."""
        block, grid, body = self.block, self.block.grid, self.block.problem.means[name]
        if body not in self._outlooks:
            table = _finite(block.resting_tables[name] - block.resting_means[name] + 0 * block.mass)
            moves = sparse.diags_array(grid.full(block.survival).ravel()) @ block.lottery.matrix()
            expected = self._expectations(moves, table).reshape(self._reach, -1, grid.shape[1])
            importance = np.sqrt(block.lottery.forward(block.mass).ravel() + 1e-8)
            weights, rows = _skeleton(expected.reshape(len(expected), -1), importance)
            staying = block.mass * block.survival
            each = [[slope.expect(expected[t]) * staying for slope in self._slopes] for t in rows]
            basis = np.reshape(each, (len(rows), len(self._slopes), block.mass.size))
            moves = np.einsum("bkn,kjn->jnb", basis, self._response.stocks, order="C")
            on_expected = self._interpolation.T @ moves.reshape(
                self._interpolation.shape[0], len(rows)
            )
            self._outlooks[body] = weights, basis, on_expected.T
        return self._outlooks[body]

    @cached_property
    def _slopes(self) -> list[Lottery]:
        chosen = self.block.stocks(self.block.rest.plan)
        return [Lottery(self.block.grid, chosen, slope=i) for i in range(len(chosen))]

    def __call__(self, name: str, price: int) -> np.ndarray:
        """J for a name that is a mean, and the price at that place among the problem's."""
        block, body = self.block, self.block.problem.means[name]
        population = block.economy.population
        # In a population, a total and a mean of the same thing differ.
        if (key := (name if population else body, price)) not in self._matrices:
            self._matrices[key] = self._matrix(name, price)
        return self._matrices[key]

    @one_blas_thread()
    def _matrix(self, name: str, price: int) -> np.ndarray:
        block, body = self.block, self.block.problem.means[name]
        population = block.economy.population
        (now, expected), (weights, on_stocks, on_expected) = (
            self._anticipation(price),
            self._outlook(name),
        )
        i, J = self._bodies.index(body), np.zeros((self.horizon,) * 2)
        mass = block.weights(name, block.rest, block.mass).ravel()
        F = J[: self._reach + 1, : self._reach + 1]
        F[0, 0] = now.means[i] @ mass
        today = (self._response.means[i] * mass).ravel() @ self._interpolation
        effects = np.vstack([today, on_expected]) @ expected.T
        F[0, 1:] = effects[0]
        F[1:, 0] = weights @ np.tensordot(on_stocks, now.stocks, 2)
        F[1:, 1:] = weights @ effects[1:]
        if population:
            # Entrants inherit nothing from earlier choices.
            F[1:] *= (name not in population.entrant_means) * mass.sum() / block.mass.sum()
        J[:, 0] += block.demographic_effect(name, price, self.horizon)
        for t in range(1, self.horizon):
            J[t, 1:] += J[t - 1, :-1]
        return J


def _skeleton(matrix: np.ndarray, importance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few rows, and weights with which they give every row to about six digits.

    This is an interpolative decomposition, found from random sums of the columns.
    """
    from scipy.linalg import qr, solve_triangular

    count, size = matrix.shape
    factors = np.random.default_rng(0).standard_normal(size) * importance
    whole = size - size % _SKETCH
    parts = matrix[:, :whole].reshape(count, -1, _SKETCH), factors[:whole].reshape(-1, _SKETCH)
    sketch = np.c_[np.einsum("tij,ij->tj", *parts), matrix[:, whole:] * factors[whole:]]
    R, order = qr(sketch.T, mode="r", pivoting=True)
    rank = int((abs(R.diagonal()) > 1e-6 * abs(R[0, 0])).sum())
    if rank > _SKETCH - 10:
        return np.eye(count), np.arange(count)
    weights = np.empty((count, rank))
    weights[order] = solve_triangular(R[:rank, :rank], R[:rank]).T if rank else 0.0
    return weights, order[:rank]
