"""Distributions over the nodes of a tabulated policy, which move without random draws."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.interface import option
from saddlepath.numerics.lottery import lottery_matrix
from saddlepath.solvers.points import STOP
from saddlepath.solvers.tabulation import Tabulation
from saddlepath.text import Text


class NodeDistributions:
    """A distribution, like a function, is an array with a row for each state of `chain`."""

    def __init__(self, table: Tabulation, names: Sequence[str]) -> None:
        self.table = table
        found = [table.nodes | policy for _, policy in table.options]
        # Shaped (names, states of the chain).
        self.levels = np.array(
            [np.concatenate([self._flat(x.get(name, np.nan)) for x in found]) for name in names]
        )
        planned = np.ones(table.shape, dtype=bool)
        for name in table.economy.choices:
            planned &= np.isfinite(table.policy[name])
        stopped = table.policy[STOP] > 0.5 if table.economy.stops else np.zeros_like(planned)
        self.chain = table.markov_chain(planned & ~stopped)
        self.feasible = self.chain.by_state((planned | stopped).ravel()) > 0

    def _flat(self, levels: Any) -> np.ndarray:
        return np.broadcast_to(levels, self.table.shape).ravel()

    def _moved(self, distribution: np.ndarray, name: str, targets: Any) -> np.ndarray:
        """With each node of one axis sent to its target."""
        nodes, axis = self.table.axes[name], list(self.table.axes).index(name)
        size, old = len(nodes), np.moveaxis(distribution.reshape(self.table.shape), axis, 0)
        lottery = lottery_matrix([nodes], [np.broadcast_to(targets, size)], np.arange(size), size)
        new = (lottery.T @ old.reshape(size, -1)).reshape(old.shape)
        return np.moveaxis(new, 0, axis).ravel()

    def first(self, start: Mapping[str, float]) -> np.ndarray:
        """The long run, but for what the start names."""
        axes, chains = self.table.axes, self.table.chains
        if all(name in start for name in self.table.states):
            margins = [chains[x].stationary if x in chains else np.ones(len(axes[x])) for x in axes]
            first = math.prod(np.ix_(*margins), start=np.ones(())).ravel()
        else:
            first = self.table.stationary_distribution().ravel()
        for name in axes:
            first = self._moved(first, name, start[name]) if name in start else first
        first = self.chain.by_state(first)
        if first[~self.feasible].sum() > 1e-9 * first.sum():
            raise SolutionError(
                Text("there is no feasible plan at the start."),
                remedy=Text(
                    "Start elsewhere, with {start_option}, or change the grid.",
                    start_option=option("--from"),
                ),
            )
        return first / first.sum()

    def impulse(self, distribution: np.ndarray, shock: str, size: float) -> np.ndarray:
        """The change in a distribution that raises a shock's mean by `size`."""
        if size == 0 or len(nodes := self.table.axes[shock]) == 1:
            return np.zeros_like(distribution)
        distribution = self.chain.by_node(distribution)
        change = self._moved(distribution, shock, nodes + size) - distribution
        # The top node cannot rise, so the others make up for it.
        if (rise := change @ self._flat(self.table.nodes[shock])) < 1e-9 * size:
            raise InputError(
                f"{shock} starts at the top of its chain, and cannot rise from there.",
                remedy="Start it at a lower value.",
            )
        return self.chain.by_state(change) * size / rise

    def lowest(self, support: np.ndarray) -> np.ndarray:
        return self.levels[:, support].min(axis=1)

    def measured(self, support: np.ndarray, logged: np.ndarray) -> np.ndarray:
        """Shaped (nodes, names). A name is NaN throughout if it lacks a value on the support."""
        with np.errstate(all="ignore"):
            values = np.where(logged[:, None], np.log(self.levels), self.levels)
        finite, going = np.isfinite(values), support & self.chain.moving
        known = finite[:, going].all(axis=1, keepdims=True) & finite.any(axis=1, keepdims=True)
        return np.where(known, np.where(finite, values, 0.0), np.nan).T
