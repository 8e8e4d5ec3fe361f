"""The household block of a population whose members enter and leave.

With a horizon, age is the first of a household's shocks: a chain that moves on by one each period.
So the tables, the lottery and the Jacobians are those of infinite lives. The last age leads back to
the first, but nobody survives it and its plan ignores the expectations.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.graph import symbols
from saddlepath.numerics.lottery import lottery_weights
from saddlepath.numerics.markov import Chain
from saddlepath.solvers.equilibrium.cohorts import checked_growth, checked_survival
from saddlepath.solvers.equilibrium.sequence_space.block import (
    HouseholdBlock,
    Period,
    Step,
    Tables,
    mean,
)
from saddlepath.solvers.equilibrium.steps import BackwardStep, HouseholdGrid, Plan, settled
from saddlepath.solvers.methods import has_discrete_choice
from saddlepath.solvers.time_iteration.from_model import require_smooth
from saddlepath.text import Text

_STEP = 1e-6
# The numbers that a path may keep: two gigabytes.
_MOST_KEPT = 2.5e8
# How far a mean may move, as a share of its size, when the Euler equations give the policy.
_AGREEMENT = 2e-3


class AgeGrid(HouseholdGrid):
    """In a solution's axes age comes before the stocks, and in the mesh after them."""

    def table(self, over_axes: Any) -> np.ndarray:
        return super().table(np.moveaxis(over_axes, 0, len(self.mesh.grids)))

    def over_axes(self, table: Any) -> np.ndarray:
        return np.moveaxis(super().over_axes(table), len(self.mesh.grids), 0)


class LifeStep:
    """The backward step of every age. Each has its own, since one may need Newton's method."""

    def __init__(
        self, block: HouseholdBlock, grid: HouseholdGrid, start: Mapping[str, Any]
    ) -> None:
        problem, mesh, (ages, *chains) = block.problem, grid.mesh, grid.mesh.chains
        self._integrands = block.tables(problem.system.separated[1])
        self._grid, self._count = grid, len(problem.system.unknowns)
        self._steps: list[tuple[HouseholdGrid, BackwardStep]] = []
        expected: list[np.ndarray] = []
        for i, age in reversed(list(enumerate(ages.values))):
            chain = Chain(np.array([age]), np.ones((1, 1)))
            own = HouseholdGrid(replace(mesh, chains=(chain, *chains)))
            guess = {
                x: np.reshape(y, mesh.shape).take(i, len(mesh.grids)) for x, y in start.items()
            }
            system = problem.system if expected else problem.last_system
            step = BackwardStep(system, own, block.constants, guess, block.prices)
            step.first = expected[0] if expected else np.ones_like(step.first)
            self._steps.insert(0, (own, step))
            expected.insert(0, own.expect(self._plan(0, step.first, block.prices).integrands))
        # These are exact, since they come from one pass from the last age to the first.
        self.first = np.concatenate([*expected[1:], expected[0]], axis=1)

    def _plan(self, i: int, expected: np.ndarray, prices: Sequence[float]) -> Plan:
        grid, step = self._steps[i]
        if step is not self._steps[-1][1]:
            return step(expected, prices)
        plan = step(step.first, prices)
        integrands = self._integrands(Period(grid, prices, plan))
        return plan._replace(integrands=np.array([*map(grid.full, integrands)]))

    def __call__(self, expected: np.ndarray, prices: Sequence[float] = ()) -> Plan:
        ages, shape = len(self._steps), self._steps[0][0].shape
        tables = np.empty((len(expected) + self._count, ages, *shape))
        for i, ahead in enumerate(np.split(expected, ages, axis=1)):
            plan = self._plan(i, ahead, prices)
            for table, part in zip(tables, (*plan.integrands, *plan.unknowns), strict=True):
                table[i] = part
        joined = tables.reshape(-1, *self._grid.shape)
        return Plan(joined[: len(expected)], [*joined[len(expected) :]])


class PopulationBlock(HouseholdBlock):
    def __init__(self, solution: Any, **options: Any) -> None:
        self.lifespan = lifespan = solution.horizon
        if lifespan:
            self.usual_horizon = min(6 * lifespan + 30, max(300, 3 * lifespan))
        self._population, self._entering = solution.demography, dict[object, np.ndarray]()
        self._effects: dict[tuple[int, int], dict[str, np.ndarray]] = {}
        options["polished"] = True
        super().__init__(solution, **options)
        survive, growth, _, _ = self._rates(self.rest)
        self.survival = survive / (1 + growth)
        self._require_agreement()

    def _choices(self) -> dict[str, np.ndarray]:
        solution = self.solution
        if reason := _obstacle(solution):
            raise InputError(
                Text("the dynamics of this population cannot be found: {reason}.", reason=reason),
                solution.model.economy.place("population"),
                remedy=Text("Compare stationary equilibria instead, with `solve` or `sweep`."),
            )
        if not self.lifespan:
            return super()._choices()
        if solution.method != "vfi-continuous" or not solution.converged:
            raise InputError(
                Text("the dynamics of generations need an equilibrium found by vfi-continuous."),
                remedy=Text("Use that method, and let it converge."),
            )
        economy = solution.model.economy
        names, stocks = (*economy.choices, *economy.value_functions), len(economy.states)
        return {x: np.moveaxis(solution.policy[x], 0, stocks).ravel() for x in names}

    def _grid_with(self, *chains: Chain) -> HouseholdGrid:
        if not self.lifespan:
            return super()._grid_with(*chains)
        each = np.eye(self.lifespan)
        ages = Chain(np.arange(1.0, self.lifespan + 1), np.roll(each, 1, axis=1), each[0])
        return AgeGrid(self._mesh_with(ages, *chains))

    def _step_on(self, grid: HouseholdGrid) -> Step:
        return LifeStep(self, grid, self._start) if self.lifespan else super()._step_on(grid)

    def _polish(self) -> None:
        if self.lifespan:
            self._polish_mass()
        else:
            super()._polish()

    def _polish_mass(self) -> None:
        def step(mass: np.ndarray) -> np.ndarray:
            return self.arrived(self.rest, self.carried(self.rest, mass))

        start = self.mass * self.solution.size  # type: ignore[attr-defined]
        scale = np.full(start.shape, 10 * start.mean())
        mass = settled(step, start, lambda _: scale, 1e-12, self.lifespan or 25, 200)
        self.mass = start if mass is None else mass.clip(min=0)

    def _require_agreement(self) -> None:
        """With a horizon, the equilibrium came from value functions and not from these steps."""
        for name in (x for x in self.economy.aggregates if x in self.resting_tables):
            size = mean(abs(self.resting_tables[name]), self.weights(name, self.rest, self.mass))
            gap = abs(self.resting_means[name] - self.levels[name]) / (size + 1e-6)
            self.mismatch = max(self.mismatch, gap)
            if not gap <= _AGREEMENT:
                raise SolutionError(
                    Text(
                        "the first-order conditions do not give the stationary equilibrium again: "
                        "{name} comes out as {found:.5g}, and not {level:.5g}.",
                        name=name,
                        found=self.resting_means[name],
                        level=self.levels[name],
                    ),
                    self.economy.place("grid"),
                    remedy=Text(
                        "Use more points, and keep the grid to states with a feasible plan."
                    ),
                )

    @cached_property
    def _demography(self) -> Tables:
        return self.tables([self.problem.last, *self.problem.demography])

    def _rates(self, period: Period) -> tuple[np.ndarray, float, float, list[float]]:
        """Survival at each node, growth, the mass of entrants if it is given, and their stocks."""
        last, survive, growth, entrants, *start = self._demography(period)
        survive = checked_survival(self.economy, np.where(last, 0.0, survive))
        return survive, checked_growth(self.economy, growth), entrants, start

    def entering(self, period: Period) -> np.ndarray:
        mesh, start = period.grid.mesh, self._rates(period)[-1]
        if (key := (period.grid, *start)) not in self._entering:
            shocks = reduce(np.kron, [chain.first for chain in mesh.chains] or [np.ones(1)])
            self._entering = {key: np.outer(shocks, lottery_weights(mesh.grids, start))}
        return self._entering[key]

    def arrived(self, period: Period, inherited: np.ndarray, out: Any = None) -> np.ndarray:
        _, growth, entrants, _ = self._rates(period)
        older = super().arrived(period, inherited) / (1 + growth)
        if self._population.entrants is None and (entrants := 1 - older.sum()) < -1e-9:
            raise SolutionError(
                Text("on the path, the survivors alone are more than a population of 1."),
                self.economy.place("population"),
                remedy=Text("Give the mass of entrants, as in entrants = 1."),
            )
        return np.add(older, entrants * self.entering(period), out=out)

    def carried(self, period: Period, mass: np.ndarray) -> np.ndarray:
        return super().carried(period, mass * self._rates(period)[0])

    def weights(self, name: str, period: Period, mass: np.ndarray) -> np.ndarray:
        if name in self._population.entrant_means:
            return self.entering(period)
        return mass if name in self.economy.aggregates else mass / mass.sum()

    def _after_price(self, price: int, move: float, periods: int) -> np.ndarray:
        """Each mean by period, if that price moves in the first period and no plan does."""
        prices = [x + move * (i == price) for i, x in enumerate(self.prices)]
        moved = [self.rest._replace(prices=prices), *[self.rest] * (periods - 1)]
        masses = self.forward(moved, self.carried(self.rest, self.mass))
        return np.array(
            [
                [mean(table, self.weights(name, *now)) for now in zip(moved, masses, strict=True)]
                for name, table in self.resting_tables.items()
            ]
        )

    def demographic_effect(self, name: str, price: int, periods: int) -> Any:
        if self.problem.prices[price] not in symbols(*self.problem.demography):
            return 0.0
        if (key := (price, periods)) not in self._effects:
            # One-sided, since an entrant's stock may be at the bottom of its grid.
            step = _STEP * (abs(self.prices[price]) or 0.1)
            moved, still = (self._after_price(price, move, periods) for move in (step, 0.0))
            self._effects[key] = dict(zip(self.resting_tables, (moved - still) / step, strict=True))
        return self._effects[key][name]

    def check_path(self, periods: Sequence[Period]) -> None:
        if (least := min(self._rates(period)[2] for period in periods)) < 0:
            raise SolutionError(
                f"the path needs a negative mass of entrants, {least:.3g}.",
                self.economy.place("population.entrants"),
                remedy="Make the change smaller or more gradual, or let the cost of entry rise "
                "with the mass of entrants.",
            )

    def backward(self, prices: np.ndarray, risks: Mapping[str, np.ndarray] = {}) -> list[Period]:
        if len(prices) * (len(self.problem.system.unknowns) + 1) * self.mass.size > _MOST_KEPT:
            raise InputError(
                f"{self.mass.size:,} states over {len(prices):,} periods need too much memory.",
                self.economy.place("grid"),
                remedy="Use fewer points, or fewer and longer ages.",
            )
        return super().backward(prices, risks)


def _obstacle(solution: Any) -> str:
    economy, rates = solution.model.economy, solution.demography
    problem, chosen = economy.problems[0], (*economy.choices, *economy.value_functions)
    if has_discrete_choice(solution.model) or not economy.states:
        return Text("a choice is discrete, or agents hold no stock")
    if any(s.name in chosen for s in symbols(rates.survive)):
        return Text("survival depends on the agents' choices")
    ending = symbols(economy.expand(problem.terminal))
    if economy.horizon and (
        not problem.is_sum or any(s.name in economy.own_shocks for s in ending)
    ):
        return Text("the value is not a discounted sum, or its terminal value holds a shock")
    try:
        require_smooth(economy)
    except InputError:
        return Text("the problem has a kink or a step")
    return ""
