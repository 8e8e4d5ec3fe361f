"""Welfare under any recursion, such as Epstein-Zin's, to the second order.

The model gets one more variable, W, which follows the agent's recursion with consumption scaled by
a factor. No choice responds to W, so it values the same plan. At a factor of 1 it is the value V.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple, cast

from saddlepath.errors import SaddlepathError, quietly
from saddlepath.expressions.graph import ZERO, num, sym, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import unused_stem
from saddlepath.model.problem import Problem
from saddlepath.simulation.preferences import SCALE, scaled
from saddlepath.solvers.methods import solve
from saddlepath.solvers.perturbation.solution import SecondOrderSolution


class Situation(NamedTuple):
    """Which measure of welfare is wanted, and the past from which a conditional one starts."""

    kind: str
    past: Mapping[str, float]


class RecursivePreferences:
    """Offers what `Preferences` does."""

    def __init__(
        self, solution: SecondOrderSolution, problem: Problem, consumption: str | None
    ) -> None:
        economy, steady = solution.model.economy, solution.steady
        assert steady is not None
        self._name = name = unused_stem(economy, "W")
        written = problem.with_value(name).going_on
        root, self.consumption = scaled(written, consumption, economy, steady.values)
        self.parameters = {s.name for s in symbols(root, inside=True)} & {*solution.parameters}
        levels = {x: steady.values[x] for x in economy.endogenous}
        levels |= {name: levels[problem.value]} if problem.value in levels else {}
        numbers = {x: num(level) for x, level in solution.parameters.items()}
        self._model = Model(
            replace(
                economy,
                parameters={**numbers, SCALE: ZERO},
                targets={},
                variables=(*economy.variables, name),
                equations=(*economy.equations, Relation(sym(name), "=", root)),
                guesses={x: num(level) for x, level in levels.items()},
            )
        )
        self._solved = cache(self._solve)

    def _solve(self, scale: float) -> SecondOrderSolution:
        with quietly():
            model = replace(self._model, _set={SCALE: scale})
            return cast(SecondOrderSolution, solve(model, "second-order", levels=True))

    def situations(self, past: Mapping[str, float]) -> dict[str, Situation]:
        return {x: Situation(x, past) for x in ("steady_state", "conditional", "unconditional")}

    def welfare(self, situation: Situation, scale: float = 0.0) -> float:
        solution = self._solved(scale)
        if situation.kind == "conditional":
            past = {**solution.steady_state, **situation.past}
            point = {x: past[x.partition("(")[0]] for x in solution.states}
            return solution.at(**point).policy[self._name]
        level = solution.steady_state[self._name]
        if situation.kind == "steady_state":
            return level
        return level + float(solution.state_space.mean()[solution.variables.index(self._name)])

    def equivalent(self, situation: Situation, target: float) -> float:
        """The λ that brings welfare to `target`, or NaN if none is found."""
        from scipy.optimize import newton

        def gap(scale: float) -> float:
            return self.welfare(situation, float(scale)) - target

        if self.consumption is None or not math.isfinite(gap(0.0)):
            return math.nan
        try:
            return math.expm1(newton(gap, 0.0, x1=1e-3, tol=1e-11)) if gap(0.0) else 0.0
        except (RuntimeError, SaddlepathError):
            return math.nan
