"""The stationary equilibrium of a population whose members enter and leave."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.expressions.graph import sym
from saddlepath.model.demography import Demography
from saddlepath.results import Table
from saddlepath.solvers.by_age import AgeProfiles
from saddlepath.solvers.equilibrium.clearing import CROWDED
from saddlepath.solvers.equilibrium.cohorts import LEAST_EXIT, Cohorts, level_at
from saddlepath.solvers.equilibrium.households import at_rest
from saddlepath.solvers.equilibrium.population import StationarySolution
from saddlepath.solvers.points import Point
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock

# Without a horizon, profiles end at this age, or where a cohort has shrunk to this share of itself.
_OLDEST, _FEW = 100, 0.01


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PopulationSolution(StationarySolution):
    """The aggregates in `equilibrium` are totals, and `distribution` holds shares of the `size`."""

    _kind = "population"

    @cached_property
    def demography(self) -> Demography:
        economy = self.model.economy
        assert economy.population
        return economy.population.map(partial(at_rest, economy))

    @cached_property
    def cohorts(self) -> Cohorts:
        own = self.household
        return Cohorts(self.model.economy, self.demography, own.parameters, own.tabulation, own)

    @property
    def entrants(self) -> float:
        """Their mass in each period."""
        return self.cohorts.entrants(self.household.parameters)

    @property
    def size(self) -> float:
        """The mass of the whole population."""
        return self.entrants * self.cohorts.lifetime

    @cached_property
    def by_age(self) -> AgeProfiles:
        economy, cohorts, own = self.model.economy, self.cohorts, self.household
        names = [*self._own, *own.chains]
        # With taste shocks, a define's table is a mean over the alternatives.
        tabulated = cohorts.table.options[0][1]
        roots = [sym(x) if x in tabulated else at_rest(economy, sym(x)) for x in names]
        tables = dict(zip(names, cohorts.tables(roots, own.parameters), strict=True))
        masses = cohorts.by_age(self.horizon or _OLDEST)
        masses = takewhile(lambda mass: self.horizon or mass.sum() > _FEW, masses)
        unequal = [x for x in economy.choices if x not in own.discrete and self.tabulation.risky]
        shares = (mass * cohorts.chain.moving / cohorts.lifetime for mass in masses)
        return AgeProfiles.of(shares, tables, unequal)

    def survival(self, point: Point, policy: Point) -> Any:
        own = self.household
        return level_at(own, self.demography.survive, own.parameters, point, policy)

    def checked_start(self, start: Mapping[str, float] | None) -> dict[str, float]:
        """One agent's path starts as an entrant's."""
        if self.model.economy.aggregate_shocks or not isinstance(start or {}, Mapping):
            return super().checked_start(start)
        return super().checked_start({**self.cohorts.start, **(start or {})})

    def new_block(self, **options: Any) -> HouseholdBlock:
        from saddlepath.solvers.equilibrium.sequence_space.population_block import PopulationBlock

        return PopulationBlock(self, **options)

    def _details(self) -> dict[str, Any]:
        population = {"size": self.size, "entrants": self.entrants}
        return super()._details() | {"population": population, "by_age": self.by_age.document()}

    def tables(self) -> list[Table]:
        *first, listing = super().tables()
        return [
            *first,
            *self.by_age.tables(),
            replace(listing, title="An agent's value and policy"),
        ]

    def _levels(self) -> Table:
        table = super()._levels()
        rows = [*table.rows, ("(population)", self.size, None), ("(entrants)", self.entrants, None)]
        note = "In levels. An aggregate is a total. A residual is the agents' total less the "
        return replace(table, rows=rows, note=f"{note}aggregate.")


def check_population(solution: PopulationSolution, unlimited: tuple[str, ...]) -> None:
    """`unlimited` are the stocks that only their grids keep from falling further."""
    cohorts, economy = solution.cohorts, solution.model.economy
    for name, level in cohorts.start.items():
        low, high = solution.axes[name][[0, -1]]
        if not low - 1e-9 * (high - low) <= level <= high + 1e-9 * (high - low):
            raise InputError(
                f"entrants start with {name} = {level:g}, and its grid runs from {low:g} to "
                f"{high:g}.",
                economy.place("population.start"),
                remedy="Widen the grid.",
            )
    if solution.demography.entrants and cohorts.lifetime * LEAST_EXIT > 1e-5:
        raise SolutionError(
            Text("some agents never leave, so with entry the population grows without bound."),
            economy.place("population"),
            remedy=Text("Check survive, or give every agent some chance of leaving."),
        )
    if not solution.entrants > 0:
        raise SolutionError(
            Text("the mass of entrants is {mass:.3g}.", mass=solution.entrants),
            economy.place("population.entrants"),
            remedy=Text("It must be positive. Check the equations that determine it."),
        )
    if cohorts.stranded > CROWDED:
        cause = Text(
            "a mass of {stranded:.3g} of households is on nodes with no feasible plan.",
            stranded=cohorts.stranded,
        )
        remedy = Text("Tighten the borrowing limit, or put more points near it.")
        if cohorts.stranded > 1e-3:
            raise SolutionError(cause, economy.place("grid"), remedy=remedy)
        warn(cause, economy.place("grid"), remedy=remedy)
    for name in (x for x in economy.states if x not in solution.household.discrete):
        nodes, (chosen,) = solution.axes[name], cohorts.tables([sym(name)], {})
        slack = 1e-9 * np.ptp(nodes)
        ends = [(nodes[-1], chosen >= nodes[-1] - slack)]
        # Nothing suggests that a stock of zero should be negative, unless it is a saver's.
        if name in unlimited and (nodes[0] or (solution.horizon and solution.method != "vfi")):
            ends.append((nodes[0], chosen <= nodes[0] + slack))
        for end, there in ends:
            if (share := cohorts.mass[there].sum() / cohorts.lifetime) > CROWDED:
                warn(
                    Text(
                        "a share of {share:.3g} of the population chooses {name} = {end:g}, the "
                        "end of its grid, so the grid is limiting them.",
                        share=share,
                        name=name,
                        end=end,
                    ),
                    economy.place(f"grid.{name}"),
                    remedy=Text("Widen the grid, or state the limit in subject_to."),
                )
