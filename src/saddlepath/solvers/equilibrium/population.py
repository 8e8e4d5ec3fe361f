"""A stationary equilibrium: the households' policy, their distribution, and its aggregates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from saddlepath.errors import InputError
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, walk
from saddlepath.interface import option
from saddlepath.results import Table
from saddlepath.solvers.cross_section import Population
from saddlepath.solvers.discrete.solution import GridSolution
from saddlepath.solvers.equilibrium.clearing import margin, mean_of
from saddlepath.solvers.equilibrium.households import at_rest, household_model
from saddlepath.solvers.points import Alternatives, Point
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.tabulation import Tabulation
from saddlepath.solvers.time_iteration.first_plan import assets
from saddlepath.solvers.time_iteration.solution import EulerSolution
from saddlepath.solvers.value_iteration.solution import BellmanSolution

if TYPE_CHECKING:
    from saddlepath.solvers.dynamics.base import Dynamics
    from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock
    from saddlepath.solvers.equilibrium.sequence_space.linear import LinearResponses


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StationarySolution(GlobalSolution):
    """`policy` and `value` are one household's, at the equilibrium's constant prices."""

    # The solution of the model in which the aggregates are parameters.
    household: GlobalSolution
    # The aggregates, the variables and the defines; the mean of a define that differs.
    equilibrium: Mapping[str, float]
    # For each market, the households' mean less the aggregate that they took as given. Also the
    # `resource` gap, if the file states it.
    residuals: Mapping[str, float]
    # The mass at each node of the axes.
    distribution: np.ndarray
    # The arguments of `household_model`, and whether the dynamics are in `levels`.
    layout: Mapping[str, Any]

    _kind = "stationary"

    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        return self._with_shared(self.household.policy_at(point))

    def alternatives(self, point: Point) -> Alternatives:
        return [(odds, self._with_shared(x)) for odds, x in self.household.alternatives(point)]

    def _with_shared(self, own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        shape = np.shape(next(iter(own.values())))
        return {x: own[x] if x in own else np.full(shape, self.equilibrium[x]) for x in self.policy}

    def value_at(self, point: Point) -> np.ndarray | None:
        return self.household.value_at(point)

    @cached_property
    def tabulation(self) -> Tabulation:
        own = self.household.tabulation
        return replace(
            super().tabulation,
            on_nodes=own.on_nodes,
            distribution=self.distribution,
            alternatives=[(odds, self._with_shared(x)) for odds, x in own.alternatives],
        )

    @cached_property
    def population(self) -> Population:
        stocks = assets(self.model.economy)
        name = (*stocks, *self.chains, *self.axes)[0]
        order = np.argsort(self.axes[name], kind="stable")
        nodes, mass = self.axes[name][order], margin(self, self.distribution, name)[order]
        return Population(self.equilibrium, name, nodes, mass, bool(stocks))

    @cached_property
    def block(self) -> HouseholdBlock:
        """The households, as a map from paths of prices to paths of their means."""
        return self.new_block()

    def new_block(self, **options: Any) -> HouseholdBlock:
        """With the options of `HouseholdBlock`."""
        from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock

        return HouseholdBlock(self, **options)

    @cached_property
    def responses(self) -> LinearResponses:
        """To the aggregate shocks."""
        from saddlepath.solvers.equilibrium.sequence_space.linear import linear_responses

        return linear_responses(self.block)

    @property
    def dynamics(self) -> Dynamics:
        """Those of the aggregates if there are aggregate shocks, and otherwise one household's."""
        return self._aggregate_dynamics if self.model.economy.aggregate_shocks else super().dynamics

    @cached_property
    def _aggregate_dynamics(self) -> Dynamics:
        from saddlepath.solvers.equilibrium.sequence_space.linear import aggregate_dynamics

        return aggregate_dynamics(self.responses, self.layout.get("levels", False))

    def evaluate(self, roots: Sequence[Expr], known: Mapping[Any, Any]) -> list[Any]:
        """The aggregate shocks are at their means, and each ss(…) is the stationary level."""
        economy = self.model.economy
        shared = [x for x in walk(roots) if x.op == "ss" or x.name in economy.aggregate_shocks]
        levels = evaluate_all([at_rest(economy, x) for x in shared], self.household.parameters)
        return super().evaluate(roots, {**known, **dict(zip(shared, levels, strict=True))})

    def checked_start(self, start: Mapping[str, float] | None) -> dict[str, float]:
        if start and self.model.economy.aggregate_shocks:
            raise InputError(
                "the dynamics of the aggregates start from the stationary equilibrium.",
                remedy=f"Remove {option('--from')}, or use `path`.",
            )
        return super().checked_start(start)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which holds compiled code."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        own = replace(self.household, parameters=dict(self.household.parameters))
        return state | {"household": own}

    @property
    def wealth_name(self) -> str:
        return self.population.asset

    @property
    def wealth(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes of the first asset, and the mass at each."""
        return self.population.nodes, self.population.mass

    @property
    def gini(self) -> float:
        """NaN unless mean wealth is positive."""
        return self.population.gini

    @property
    def lorenz(self) -> tuple[np.ndarray, np.ndarray]:
        """Shares of households, poorest first, and their shares of wealth."""
        return self.population.lorenz

    @property
    def quantiles(self) -> dict[float, float]:
        return self.population.quantiles

    @property
    def _means(self) -> dict[str, float]:
        return {x: mean_of(self.policy[x], self.distribution) for x in self.model.economy.choices}

    def _details(self) -> dict[str, Any]:
        return {
            "equilibrium": self.equilibrium,
            "residuals": self.residuals,
            "means": self._means,
            "wealth": self.population.document(),
            "distribution": self.distribution,
        }

    @property
    def _own(self) -> dict[str, np.ndarray]:
        """The policies that differ across households."""
        choices = self.model.economy.choices
        return {x: t for x, t in self.policy.items() if x in choices or t.min() != t.max()}

    def tables(self) -> list[Table]:
        wealth = self.population.table()
        listing = self.tabulation.listing(
            "A household's value and policy", self.value, self._own, 21
        )
        return [*self._trace_tables(), self._summary(), self._levels(), wealth, listing]

    def _full_tables(self) -> list[Table]:
        columns = {**self.policy, "(mass)": self.distribution}
        return [
            self.tabulation.listing("Value, policy and distribution", self.value, columns, None)
        ]

    def _trace_tables(self) -> list[Table]:
        if not self.trace:
            return []
        rows = [[n, *t["equilibrium"].values(), t["distance"]] for n, t in enumerate(self.trace, 1)]
        return [Table("Trials", ["", *self.trace[0]["equilibrium"], "distance"], rows)]

    def _levels(self) -> Table:
        own, targets = self._own, self.model.targets
        rows = [
            (f"mean of {name}" if name in own else name, level, self.residuals.get(name))
            for name, level in {**self.equilibrium, **self._means}.items()
        ]
        rows += [(f"{name} (calibrated)", self.parameters[name], None) for name in targets]
        note = "In levels. A residual is the households' mean less the aggregate."
        return Table("Stationary equilibrium", ("", "level", "residual"), rows, note)

    def _stored(self) -> dict[str, Any]:
        household = {"kind": self.household._kind, "data": self.household._stored()}
        return super()._stored() | {"household": household}

    @classmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> Self:
        layout, saved = stored["layout"], stored["household"]
        model = household_model(
            common["model"], layout["values"], layout["grids"], tuple(layout["floored"])
        )
        kinds = {kind._kind: kind for kind in (GridSolution, BellmanSolution, EulerSolution)}
        household = kinds[saved["kind"]]._restored(
            saved["data"], model=model, method=common["method"], parameters=model.parameters
        )
        return super()._restored(stored | {"household": household}, **common)
