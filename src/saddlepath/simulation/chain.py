"""A global solution as one Markov chain, whose responses and moments need no random draws.

A node is a point of the states' grids and the shocks' chains. The policy takes it to next
period's states, which are split between the neighbouring nodes so as to keep their mean; then
the shocks move. Where every choice is itself a node, as under vfi, nothing is approximated.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.interpolate import bracket
from saddlepath.simulation.global_paths import STOP, GlobalMotion
from saddlepath.solvers.tabulated import GlobalSolution

# A smooth policy is tabulated more finely than it was solved, up to about this many nodes.
_FINE_NODES = 10_000


def _retabulated(motion: GlobalMotion) -> GlobalSolution:
    """On a finer grid if the policy is smooth, and without the states that are tied."""
    solution = motion.solution
    axes = {name: nodes for name, nodes in solution.axes.items() if name not in motion.ties}
    stocks = [name for name in axes if name in solution.states and name != PERIOD]
    if motion.tabulated or not stocks:
        return solution
    size = math.prod(len(nodes) for nodes in axes.values())
    parts = max(1, int((_FINE_NODES / size) ** (1 / len(stocks))))
    for name in stocks:
        steps = np.arange((len(axes[name]) - 1) * parts + 1) / parts
        axes[name] = np.interp(steps, np.arange(len(axes[name])), axes[name])
    point = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    copied = ("model", "method", "parameters", "chains", "converged", "iterations", "error_bound")
    same: dict[str, Any] = {name: getattr(solution, name) for name in copied}
    return GlobalSolution(
        axes=axes, value=None, policy=solution.policy_at(motion.tied(point)), **same
    )


class Lattice:
    """Distributions and functions are arrays with a row for each node."""

    def __init__(self, motion: GlobalMotion) -> None:
        self.motion, self.table = motion, _retabulated(motion)
        axes, policy = self.table.axes, self.table.policy
        self.shape = tuple(len(nodes) for nodes in axes.values())
        self.point = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
        found, missing = {**self.point, **policy}, np.full(self.shape, np.nan)
        self.values = np.array([found.get(name, missing).ravel() for name in motion.names])
        planned = np.ones(self.shape, dtype=bool)
        for name in motion.economy.choices:
            planned &= np.isfinite(policy[name])
        stopped = policy[STOP] > 0.5 if motion.stops else np.zeros_like(planned)
        self.feasible = (planned | stopped).ravel()
        chain = self.table.tabulation.markov_chain(planned & ~stopped)
        self._choose, self._draw = chain.lottery, chain.draw

    def forward(self, distributions: np.ndarray) -> np.ndarray:
        return self._draw.T @ (self._choose.T @ distributions)

    def expect(self, functions: np.ndarray) -> np.ndarray:
        return self._choose @ (self._draw @ functions)

    def _moved(self, distribution: np.ndarray, name: str, targets: Any) -> np.ndarray:
        """With each node of one axis sent to its target, by a lottery between neighbours."""
        nodes, axis = self.table.axes[name], list(self.table.axes).index(name)
        low, high, weight = bracket(nodes, np.broadcast_to(targets, nodes.shape))
        old = np.moveaxis(distribution.reshape(self.shape), axis, 0)
        new = np.zeros(old.shape)
        np.add.at(new, low, (old.T * (1 - weight)).T)
        np.add.at(new, high, (old.T * weight).T)
        return np.moveaxis(new, 0, axis).ravel()

    def distribution(self, start: Mapping[str, float]) -> np.ndarray:
        """The long run, but for what the start names."""
        axes, chains = self.table.axes, self.table.chains
        if all(name in start for name in self.table.states):
            margins = [chains[x].stationary if x in chains else np.ones(len(axes[x])) for x in axes]
            first = math.prod(np.ix_(*margins), start=np.ones(())).ravel()
        else:
            first = self.table.stationary_distribution().ravel()
        for name in axes:
            first = self._moved(first, name, start[name]) if name in start else first
        if first[~self.feasible].sum() > 1e-9 * first.sum():
            raise SolutionError(
                "there is no feasible plan at the start. Start elsewhere, with --from, or change "
                "the grid."
            )
        return first / first.sum()

    def measured(self, support: np.ndarray, levels: bool | None) -> tuple[np.ndarray, np.ndarray]:
        """The names at each node, shaped (nodes, names) and in their units; and which are logs."""
        logged = self.motion.logged(self.values[:, support].min(axis=1), levels)
        with np.errstate(all="ignore"):
            values = np.where(logged[:, None], np.log(self.values), self.values)
        finite = np.isfinite(values)
        going = support & (self._choose.sum(axis=1) > 0)
        known = finite[:, going].all(axis=1, keepdims=True) & finite.any(axis=1, keepdims=True)
        return np.where(known, np.where(finite, values, 0.0), np.nan).T, logged

    def impulse(self, distribution: np.ndarray, shock: str) -> np.ndarray:
        """The change in a distribution that raises a shock's mean by one standard deviation."""
        sigma = self.motion.economy.shocks[shock].ar1(self.table.parameters).sigma
        if sigma == 0 or len(nodes := self.table.axes[shock]) == 1:
            return np.zeros_like(distribution)
        change = self._moved(distribution, shock, nodes + sigma) - distribution
        # The top node cannot rise, so the others make up for it.
        if (rise := change @ self.point[shock].ravel()) < 1e-9 * sigma:
            raise InputError(f"{shock} starts at the top of its chain, and cannot rise from there.")
        return change * sigma / rise

    def autocovariances(
        self, distribution: np.ndarray, values: np.ndarray, output: int, reach: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """cov(x(t+j), x(t)) and cov(x(t+j), y(t)), shaped (names, j from -reach to reach)."""
        later = np.ascontiguousarray(values - distribution @ values)
        weighted = later * distribution[:, None]
        own, cross = np.zeros((2, values.shape[1], 2 * reach + 1))
        for j in range(reach + 1):
            own[:, reach + j] = own[:, reach - j] = np.einsum("ij,ij->j", weighted, later)
            cross[:, reach + j] = weighted[:, output] @ later
            cross[:, reach - j] = later[:, output] @ weighted
            later = self.expect(later)
        return own, cross
