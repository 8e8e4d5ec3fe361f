"""A stationary population: entrants, who follow a policy until they leave.

With the entrants' distribution e, the policy's chain T and the survival rates s, the mass is

    D = entrants (e + L e + L² e + …),        L = T' diag(s) / (1 + growth).

The terms are the cohorts, by age. With taste shocks, a *state* is a node together with one of the
alternatives that may be chosen there.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from saddlepath.errors import InputError
from saddlepath.expressions.evaluate import evaluate, number
from saddlepath.expressions.graph import Expr, certain, known_at
from saddlepath.expressions.rounding import with_tolerant_comparisons
from saddlepath.model.demography import Demography
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.numerics.lottery import lottery_weights
from saddlepath.solvers.points import Point, by_symbol
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.tabulation import Tabulation

# Added to the rate of exit, so that the mass is finite even at prices at which nobody leaves.
LEAST_EXIT = 1e-13


def level_at(
    household: Solution, root: Expr, values: Mapping[str, float], point: Point, policy: Point
) -> Any:
    """Of an expression in an agent's own names and in `values`. It may look one period ahead."""
    if known_at(certain(root)):
        return household.expect(root, point, policy)
    known = {**values, **by_symbol(household.model.economy, point, policy)}
    return evaluate(with_tolerant_comparisons(certain(root)), known)


def checked_survival(economy: Economy, survival: np.ndarray) -> np.ndarray:
    """NaN marks a state with no plan, and counts as 0."""
    survival = np.nan_to_num(survival)
    if (wrong := survival[abs(survival - 0.5) > 0.5 + 1e-9]).size:
        raise InputError(
            f"survive is {wrong[0]:g} in some state.",
            economy.place("population.survive"),
            remedy="It is a probability, so keep it between 0 and 1.",
        )
    return survival


def checked_growth(economy: Economy, growth: float) -> float:
    if not growth > -1:
        place = economy.place("population.growth")
        raise InputError(f"growth is {growth:g}.", place, remedy="Give a net rate above -1.")
    return growth


class Cohorts:
    """Of one unit of entrants in each period.

    `demography` is at rest, and `values` has all that the agents share. With no `household`, the
    table has only ages and shocks.
    """

    def __init__(
        self,
        economy: Economy,
        demography: Demography,
        values: Mapping[str, float],
        table: Tabulation,
        household: Solution | None = None,
    ) -> None:
        self._economy, self._demography, self._values = economy, demography, values
        self.table, self._household = table, household
        self.planned = np.ones(table.shape, dtype=bool)
        for name in economy.choices if household else ():
            self.planned &= np.isfinite(table.policy[name])
        self.chain = table.markov_chain(self.planned)
        (survival,) = self.tables([demography.survive], values)
        if table.horizon:
            survival.reshape(len(table.options), table.horizon, -1)[:, -1] = 0
        place = economy.place("population.growth")
        growth = checked_growth(economy, number(demography.growth, values, "growth", place))
        self._weights = checked_survival(economy, survival) / (1 + growth)

    def tables(self, roots: Sequence[Expr], values: Mapping[str, float]) -> list[np.ndarray]:
        """Each expression in every state."""
        table, nodes = self.table, self.table.nodes

        def level(root: Expr, policy: Point) -> np.ndarray:
            if self._household:
                found = level_at(self._household, root, values, nodes, policy)
            else:
                found = evaluate(with_tolerant_comparisons(root), {**values, **nodes})
            return np.broadcast_to(found, table.shape).ravel()

        return [
            np.concatenate([level(root, policy) for _, policy in table.options], dtype=float)
            for root in roots
        ]

    @cached_property
    def start(self) -> dict[str, float]:
        place, stocks = self._economy.place("population.start"), self._demography.start
        return {x: number(level, self._values, f"{x}", place) for x, level in stocks.items()}

    @cached_property
    def entering(self) -> np.ndarray:
        """The entrants' distribution. Between two nodes of a stock, they are shared out."""
        table, start = self.table, {PERIOD: 1.0, **self.start}
        axes, levels = [table.axes[x] for x in table.states], [start[x] for x in table.states]
        shocks = (chain.first for chain in table.chains.values())
        return self.chain.by_state(reduce(np.kron, shocks, lottery_weights(axes, levels)))

    def by_age(self, oldest: int) -> Iterator[np.ndarray]:
        """The mass of each age, from 1."""
        mass = self.entering
        for _ in range(oldest):
            yield mass
            mass = self.chain.forward(self._weights * mass)

    @cached_property
    def mass(self) -> np.ndarray:
        """Of all ages."""
        if self.table.horizon:
            return sum(self.by_age(self.table.horizon), np.zeros(()))
        from scipy.sparse.linalg import spsolve

        carry = self.chain.lottery.T @ sparse.diags_array(self._weights * (1 - LEAST_EXIT))
        matrix = sparse.eye_array(carry.shape[0]) - carry @ self.chain.draw.T
        older = self.chain.draw.T @ np.atleast_1d(spsolve(matrix.tocsc(), carry @ self.entering))
        if not older.min() >= -1e-6 * older.max(initial=0):
            raise InputError(
                "cohorts shrink faster than agents leave, so the old outweigh all others.",
                self._economy.place("population.growth"),
                remedy="Raise growth, or lower survive.",
            )
        return self.entering + older.clip(min=0)

    @cached_property
    def lifetime(self) -> float:
        """The total mass. Without growth, it is the mean number of periods that an agent stays."""
        return float(self.mass.sum())

    def entrants(self, values: Mapping[str, float]) -> float:
        given = self._demography.entrants
        return 1 / self.lifetime if given is None else float(evaluate(given, values))

    @cached_property
    def distribution(self) -> np.ndarray:
        """The share of the population at each node."""
        return self.chain.by_node(self.mass).reshape(self.table.shape) / self.lifetime

    @property
    def stranded(self) -> float:
        """The share of the population at nodes with no plan."""
        return float(self.distribution[~self.planned].sum())

    def total(self, name: str, table: np.ndarray, values: Mapping[str, float]) -> float:
        """The aggregate of that name. States with no plan are left out."""
        if name in self._demography.entrant_means:
            weights = self.entering
        else:
            weights = self.mass * self.entrants(values)
        counted = (weights != 0) & self.chain.moving
        return float(table[counted] @ weights[counted])
