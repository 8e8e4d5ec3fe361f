"""Markov chains on a grid, by the lottery matrix of Young (2010).

A point between nodes is split among the nodes around it, with weights that keep its mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from saddlepath.numerics import ergodic
from saddlepath.numerics.interpolate import bracket
from saddlepath.numerics.markov import Chain, joint_transition


def lottery_matrix(
    axes: Sequence[np.ndarray], targets: Sequence[Any], rows: np.ndarray, height: int
) -> Any:
    """Row `rows[i]` has the weights of the i-th target on the nodes of `axes`, in C order.

    `targets` has the coordinates along each axis. A target beyond an end goes to that end.
    """
    sides = []
    for nodes, levels in zip(axes, targets, strict=True):
        low, high, weight = bracket(nodes, levels)
        sides.append([(low, 1 - weight), *([(high, weight)] if weight.any() else [])])
    matrix = sparse.csr_array((height, prod(map(len, axes))))
    for corner in product(*sides):
        column = np.zeros_like(rows)
        for (index, _), nodes in zip(corner, axes, strict=True):
            column = column * len(nodes) + index
        share = reduce(np.multiply, (weight for _, weight in corner), np.ones(len(rows)))
        matrix += sparse.csr_array((share, (rows, column)), shape=matrix.shape)
    return matrix


def lottery_weights(axes: Sequence[np.ndarray], target: Sequence[float]) -> np.ndarray:
    """Those of one target, as a flat array."""
    return lottery_matrix(axes, [np.array([x]) for x in target], np.zeros(1, int), 1).toarray()[0]


class LotteryChain:
    """A chain on the nodes of some axes and of some independent chains, in that order.

    A step is `lottery`, which moves along the axes, and then `draw`, which moves the chains.
    Systems are solved between the two, where an iid chain has a single state. So their cost is
    linear in that chain's points.
    """

    def __init__(
        self,
        axes: Sequence[np.ndarray],
        chains: Sequence[Chain],
        moving: np.ndarray,
        moves: Sequence[tuple[Any, Sequence[Any]]],
    ) -> None:
        """Only the nodes marked in `moving` go on.

        Each move has its probability at every node, and a target for each node that goes on.
        The chain's states are the nodes under the first move, then under the second, and so on.
        """
        self._odds = np.array([np.nan_to_num(odds + 0 * moving).ravel() for odds, _ in moves])
        self._odds[0, self._odds.sum(axis=0) == 0] = 1
        self._chains = chains
        self.moving = np.tile(moving.ravel(), len(moves))
        today = np.argwhere(moving).T[len(axes) :]
        every = [*axes, *(np.arange(len(chain.transition)) for chain in chains)]
        rows = [chain.rows(i) for chain, i in zip(chains, today, strict=True)]
        matrices = [
            # A move that is never made may have no target.
            lottery_matrix(
                every, [*map(np.nan_to_num, targets), *rows], np.flatnonzero(moving), moving.size
            )
            for _, targets in moves
        ]
        stocks = sparse.eye_array(prod(map(len, axes)))
        self.lottery, self.draw = matrices[0], sparse.kron(stocks, joint_transition(chains), "csr")
        if len(moves) > 1:
            self.lottery = sparse.vstack(matrices, "csr")
            self.draw = sparse.hstack([self.draw.multiply(odds) for odds in self._odds], "csr")

    def by_state(self, distribution: np.ndarray) -> np.ndarray:
        """From the mass at each node to that of each node and move."""
        return (self._odds * distribution).ravel()

    def by_node(self, distribution: np.ndarray) -> np.ndarray:
        return distribution.reshape(self._odds.shape).sum(axis=0)

    def forward(self, distributions: np.ndarray) -> np.ndarray:
        return self.draw.T @ (self.lottery.T @ distributions)

    def expect(self, functions: np.ndarray) -> np.ndarray:
        return self.lottery @ (self.draw @ functions)

    @cached_property
    def _between(self) -> Any:
        transition = self.draw @ self.lottery
        transition.eliminate_zeros()
        return transition

    @cached_property
    def _classes(self) -> np.ndarray:
        return ergodic.closed_classes(self._between)

    @property
    def closed_classes(self) -> int:
        return int(self._classes.max()) + 1

    def stationary_distribution(self) -> np.ndarray:
        """From an even start, but for chains of permanent types. There must be a closed class."""
        masses = [c.stationary if c.long_runs > 1 else np.ones(len(c.values)) for c in self._chains]
        first = np.resize(prod(np.ix_(*masses), start=np.ones(1)), self._odds.shape[1])
        start = self.lottery.T @ self.by_state(first)
        mass = self.draw.T @ ergodic.stationary_distribution(self._between, start, self._classes)
        return mass / mass.sum()

    def hitting_times(self) -> np.ndarray:
        """The expected number of steps to a node that does not move. It may be infinite."""
        staying, leaving = self.draw @ (self.moving * 1.0), self.draw @ (~self.moving * 1.0)
        later = ergodic.hitting_times(self._between, staying, leaving > 0)
        return np.where(self.moving, 1 + self.lottery @ later, 0.0)

    def autocovariances(
        self, distribution: np.ndarray, values: np.ndarray, other: int, reach: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """cov(x(t+j), x(t)) and cov(x(t+j), y(t)), shaped (columns, j from -reach to reach).

        Each x is a column of `values`, y is the column `other`, and `distribution` is stationary.
        """
        later = np.ascontiguousarray(values - distribution @ values)
        weighted = later * distribution[:, None]
        own, cross = np.zeros((2, values.shape[1], 2 * reach + 1))
        for j in range(reach + 1):
            own[:, reach + j] = own[:, reach - j] = np.einsum("ij,ij->j", weighted, later)
            cross[:, reach + j] = weighted[:, other] @ later
            cross[:, reach - j] = later[:, other] @ weighted
            later = self.expect(later)
        return own, cross
