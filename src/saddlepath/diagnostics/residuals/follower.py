"""Any solution, followed one period ahead: the values of its symbols, and the shocks to come.

Expectations run over the model's chains, whatever the method. Only where that cannot be done (a
local solution with correlated shocks, very many of them, or leads beyond one period) do they use
the 2n points ±sqrt(n) along each of the n innovations, which are exact to the third degree.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from saddlepath.errors import SaddlepathError, quietly
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import Expr, sym, symbols, walk
from saddlepath.model.optimality.system import System
from saddlepath.numerics.interpolate import bracket
from saddlepath.solvers.perturbation.solution import LinearSolution
from saddlepath.solvers.solution import Solution, state_symbol
from saddlepath.solvers.steady_state.state import SteadyState, steady_state
from saddlepath.solvers.tabulated import GlobalSolution

# For each state and shock, an array with one entry for each point.
Points = dict[str, np.ndarray]
_MOST_NODES = 2500


def count(points: Points) -> int:
    return len(next(iter(points.values()), [0]))


def taken(points: Points, index: Any) -> Points:
    return {name: levels[index] for name, levels in points.items()}


class Follower:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.economy = solution, solution.model.economy
        economy = self.economy
        self.local = solution if isinstance(solution, LinearSolution) else None
        self.tabulated = solution if isinstance(solution, GlobalSolution) else None
        self.horizon = self.tabulated.horizon if self.tabulated else None
        self.chains = {name: s.chain(solution.parameters) for name, s in economy.shocks.items()}
        self.nodes = prod(len(chain.values) for chain in self.chains.values())
        stated = [economy.expand(equation.residual) for equation in economy.equations]
        self.lead = max([1, *(s.shift for s in symbols(*stated))])
        self.gaussian = self.local is not None and bool(
            self.nodes > _MOST_NODES or economy.correlations or self.lead > 1
        )
        if self.gaussian:
            self.nodes = max(1, 2 * len(self.chains) * self.lead)
        self.steady: SteadyState | None = None
        try:
            with quietly():
                self.steady = steady_state(solution.model)
        except SaddlepathError:
            pass
        self._imposed = System(economy, (), (), economy.dated, ()).expand

    def policy(self, points: Points) -> Points:
        size = count(points)
        return {x: np.broadcast_to(v, size) for x, v in self.solution.policy_at(points).items()}

    def known(self, points: Points, policy: Points, shift: int = 0) -> dict[Any, Any]:
        """By symbol, as a period that is `shift` periods earlier sees them."""
        dated = {state_symbol(name, self.economy): levels for name, levels in points.items()}
        dated |= {sym(name): levels for name, levels in policy.items()}
        return {sym(s.name, s.shift + shift): levels for s, levels in dated.items()}

    def evaluated(self, roots: Sequence[Expr], known: dict[Any, Any]) -> list[Any]:
        values = {**self.solution.parameters, **known}
        fixed = getattr(self.solution, "equilibrium", None) or {}
        for node in walk(roots):
            if node.op == "ss":
                values[node] = self.steady.evaluate(node) if self.steady else np.nan
            elif node.name in self.economy.aggregates and node not in values:
                inherited = fixed.get(node.name)
                values[node] = inherited or evaluate(self._imposed(node), values)
        return evaluate_all(roots, values)

    def draws(self, points: Points, periods: int = 1) -> tuple[list[Points], np.ndarray]:
        """The shocks of each coming period, and their weights, all shaped (points, nodes)."""
        size = count(points)
        if self.gaussian:
            total = len(self.chains) * self.lead
            axes = np.sqrt(total) * np.vstack([np.eye(total), -np.eye(total)])
            coming = [{name: points[name][:, None] for name in self.chains}]
            for innovations in np.split(axes, self.lead, axis=1)[:periods]:
                coming.append(self.moved(coming[-1], innovations))
            return coming[1:], np.full((size, self.nodes), 1 / self.nodes)
        rows = [c.transition[self.row(name, points[name])] for name, c in self.chains.items()]
        weights = reduce(
            lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(size, -1), rows, np.ones((size, 1))
        )
        mesh = np.meshgrid(*(chain.values for chain in self.chains.values()), indexing="ij")
        shocks = {
            z: np.broadcast_to(x.ravel(), weights.shape)
            for z, x in zip(self.chains, mesh, strict=True)
        }
        return [shocks] * periods, weights

    def row(self, name: str, levels: np.ndarray) -> np.ndarray:
        """The row of a chain's transition matrix for each level."""
        low, high, weight = bracket(self.chains[name].values, levels)
        return self.chains[name].rows(np.where(weight > 0.5, high, low))

    def moved(self, shocks: Points, innovations: np.ndarray) -> Points:
        """Next period's shocks under a local solution, given standard normal innovations."""
        assert self.local is not None
        T, B, _ = self.local.law()
        first, following = len(self.local.states), {}
        for i, name in enumerate(self.chains, first):
            mean = self.local.steady_state[name]
            following[name] = mean + T[i, i] * (shocks[name] - mean) + innovations @ B[i]
        return following

    def following(self, points: Points, policy: Points, shocks: Points, repeats: int) -> Points:
        """Next period's points, each point's `repeats` draws together."""
        size = count(points)
        stocks = self.solution.step(points, policy)
        ahead = {x: np.repeat(np.broadcast_to(v, size), repeats) for x, v in stocks.items()}
        return ahead | {name: levels.ravel() for name, levels in shocks.items()}
