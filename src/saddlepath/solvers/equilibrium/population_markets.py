"""The search for the stationary equilibrium of a population.

Lives end, so wealth is bounded at any return, and nothing tells the scale of a price or of a mass
in advance. Each unknown is therefore measured by asinh(x/s), which is its logarithm but for a small
range around zero. So is each side of a condition. One market is bracketed: that of free entry, or
else that of the stock.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError, quietly
from saddlepath.expressions.algebra import terms
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, certain, known_at, sym, symbols
from saddlepath.model.demography import Demography
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.jacobians import Residuals
from saddlepath.numerics.markov import Chain
from saddlepath.solvers.equilibrium.clearing import (
    TOLERANCE,
    MarketSearch,
    ModelAtPrices,
    PriceTrial,
)
from saddlepath.solvers.equilibrium.cohorts import Cohorts
from saddlepath.solvers.equilibrium.households import SMOOTH, Households
from saddlepath.solvers.equilibrium.markets import Markets
from saddlepath.solvers.equilibrium.roots import bracketed, broyden
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.tabulation import Tabulation
from saddlepath.text import Text

# The s of an unknown, and that of the entrants' mass, which is positive and may be very small.
_SMALL, _TINY = 1e-4, 1e-18
# How far the bracketed coordinate may go. In the others, a step of 1 is this many logarithms.
_REACH, _STRIDE = 20.0, 4.0


def _log_gap(left: Any, right: Any, small: float = _SMALL) -> Any:
    return np.arcsinh(left / small) - np.arcsinh(right / small)


def _key(values: Mapping[str, float], names: list[str]) -> tuple[str, ...]:
    """Equal for values that differ only by rounding."""
    return tuple(f"{values[name]:.11e}" for name in names)


class PopulationMarkets(Markets):
    @cached_property
    def demography(self) -> Demography:
        assert self.economy.population
        return self.economy.population.map(self._resting)

    def _among(self, *roots: Expr) -> list[str]:
        """The unknowns that these hold, and all that are calibrated."""
        used = {s.name for s in symbols(*roots)} | {*self._model.targets}
        return [name for name in self._unknowns if name in used]

    @cached_property
    def inputs(self) -> list[str]:
        """The unknowns on which the agents' policy and the mass of each cohort depend."""
        problem, rates = self.economy.problems[0], self.demography
        roots = [*map(self._resting, (problem.right_hand_side, *problem.expressions))]
        roots += [body for body in self.bodies.values() if known_at(certain(body))]
        return self._among(*roots, rates.survive, rates.growth, *rates.start.values())

    def _is_market(self, name: str) -> bool:
        chosen = (*self.economy.choices, *self.economy.value_functions)
        roots = self.bodies[name], self.demography.survive
        return any(self._uses(root, chosen) for root in roots)

    def _comes_first(self, name: str) -> int:
        return 2 if name in self.demography.entrant_means else super()._comes_first(name)

    @cached_property
    def _small(self) -> np.ndarray:
        entrants = self.demography.entrants
        return np.array([_TINY if entrants is sym(x) else _SMALL for x in self._unknowns])

    def _prepared(self, levels: Mapping[str, float]) -> np.ndarray:
        self._centre = np.arcsinh([levels[name] for name in self._unknowns] / self._small)
        self._latest: dict[object, Cohorts] = {}
        return np.zeros(len(self._unknowns))

    def _named(self, y: np.ndarray) -> dict[str, float]:
        levels = self._small * np.sinh(y + self._centre)
        return dict(zip(self._unknowns, levels.tolist(), strict=True))

    def _candidates(self) -> list[int]:
        """The bracketed coordinate comes first: a price for free entry, or the market's own."""
        prices = [x for x in self.inputs if x not in self.bodies]
        entry = self.names and self.names[0] in self.demography.entrant_means
        order = [*prices, *self.names[:1]] if entry else [*self.names[:1], *prices]
        return [*map(self._unknowns.index, (*order, *self._unknowns))]

    def _by_age_and_shocks(self, values: Mapping[str, float]) -> Cohorts:
        """For the totals that depend on no choice."""
        economy, rates = self.economy, self.demography
        with quietly():
            chains = {name: shock.chain(values) for name, shock in economy.own_shocks.items()}
        # A chain that stands still gives an axis to agents who have no other.
        chains = chains or {"no shock": Chain(np.zeros(1), np.ones((1, 1)))}
        used = [s.name for s in symbols(rates.survive, rates.growth) if s.name in values]
        parts = (x.tobytes() for c in chains.values() for x in (c.values, c.transition, c.first))
        if (key := (*(values[name] for name in used), *parts)) not in self._latest:
            axes = {name: chain.values for name, chain in chains.items()}
            if economy.horizon:
                axes = {PERIOD: economy.periods(values), **axes}
            table = Tabulation(economy, axes, chains, None, {})
            self._latest = {key: Cohorts(economy, rates, values, table)}
        return self._latest[key]

    @cached_property
    def _sides(self) -> list[tuple[Expr, Expr]]:
        """For each equation, the sum of its terms with a plus, and that of those with a minus."""

        def side(root: Expr, wanted: int) -> Expr:
            return sum((term for sign, term in terms(root) if sign == wanted), ZERO)

        return [(side(root, 1), side(root, -1)) for root in self._equations]

    def _cheap(self, y: np.ndarray) -> np.ndarray:
        undefined, gaps = np.full(1 + len(self._means) + len(self._equations), np.nan), [0.0]
        try:
            values = self._completed(self._levels | self._named(y))
            for name in self._means:
                cohorts = self._by_age_and_shocks(values)
                (table,) = cohorts.tables([self.bodies[name]], values)
                gaps.append(_log_gap(values[name], cohorts.total(name, table, values)))
        except InputError:
            if not y.any():
                raise
            return undefined
        for sides in self._sides:
            left, right = evaluate_all(sides, values)
            gaps.append(left - right if ZERO in sides else _log_gap(left, right))
        return np.array(gaps) if np.isfinite(gaps).all() else undefined

    def values(self, u: np.ndarray) -> dict[str, float] | None:
        return super().values(np.r_[u[:1], _STRIDE * u[1:]])


class PopulationSearch(MarketSearch):
    """A change in the mass of entrants alone does not solve the agents' problem again."""

    _markets: PopulationMarkets

    def __init__(
        self, markets: PopulationMarkets, households: Households, options: Options, discrete: bool
    ) -> None:
        super().__init__(markets, households, options)
        self.tolerance, self._stepwise = options.tol or TOLERANCE, discrete and not options.tol
        self._latest: dict[object, tuple[GlobalSolution, Cohorts]] = {}

    def _clear(self, fine: ModelAtPrices, coarse: ModelAtPrices | None, u: np.ndarray) -> None:
        self._latest = {}
        super()._clear(fine, coarse, u)
        # Where totals jump, only a bracket finds the nearest point.
        if self._stepwise and len(u) > 1 and not self._within(self.tolerance):
            self._approach(self._gaps(fine, self.inner_tolerance), u, 1e-5)

    def _approach(self, gaps: Residuals, u: np.ndarray, tolerance: float) -> np.ndarray | None:
        near = None
        if len(u):
            # The walk to a bracket expects a residual that falls.
            sign = -1 if gaps(np.r_[u[0] + 0.1, u[1:]])[0] > gaps(u)[0] else 1
            near = bracketed(lambda v: sign * gaps(v), u, -_REACH, _REACH, tolerance)
        return broyden(gaps, u, tolerance) if near is None else near

    def _solved(
        self, model_at: ModelAtPrices, values: Mapping[str, float], tolerance: float
    ) -> tuple[GlobalSolution, Cohorts]:
        markets, exact = self._markets, self._households.method != SMOOTH
        key = model_at, exact or tolerance, _key(values, markets.inputs)
        if key in self._latest:
            self.count -= not self._options.iterations
            return self._latest[key]
        with quietly():
            found = self._households.policy(model_at(values), tolerance)
        cohorts = Cohorts(
            markets.economy, markets.demography, found.parameters, found.tabulation, found
        )
        if cohorts.stranded > 0.5:
            raise SolutionError(
                Text("most agents have no feasible plan."),
                remedy=Text("Check start, the constraints and the grid."),
            )
        self._latest = {key: (found, cohorts)}
        return found, cohorts

    def at(
        self, model_at: ModelAtPrices, values: Mapping[str, float], tolerance: float
    ) -> PriceTrial | None:
        markets, totals, gaps = self._markets, {}, {}
        try:
            households, cohorts = self._solved(model_at, values, tolerance)
        except (InputError, SolutionError) as error:
            self._failure = error
            return None
        known = {**households.parameters, **values}
        tables = cohorts.tables([*markets.bodies.values()], known)
        for name, table in zip(markets.bodies, tables, strict=True):
            totals[name] = total = cohorts.total(name, table, known)
            if name in markets.names:
                # Where debts cancel assets, their size is the scale.
                cancelled = cohorts.total(name, abs(table), known) - abs(total)
                gaps[name] = _log_gap(total, values[name], _SMALL + abs(cancelled))
        found = np.array([gaps[name] for name in markets.names])
        if not np.isfinite(found).all():
            return None
        residuals = {name: totals[name] - values[name] for name in markets.names}
        return PriceTrial(values, households, cohorts.distribution, totals, residuals, found)
