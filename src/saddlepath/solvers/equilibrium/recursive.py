"""A recursive competitive equilibrium: V(k, K, z), g(k, K, z), prices, and K' = H(K, z)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from saddlepath.errors import InputError, Message
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym, walk
from saddlepath.numerics.interpolate import bracket
from saddlepath.numerics.pointwise import stacked
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.results import Table
from saddlepath.solvers.continuous.fixed_points import fixed_points
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.equilibrium.collapse import Systems, complete, systems_of
from saddlepath.solvers.equilibrium.individual import Values, on_mesh, solved_at
from saddlepath.solvers.points import Point, state_name, state_symbol
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.tabulation import Tabulation
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.time_iteration.solution import RuleRecord, continuation_at, recorded_rule

_SHOWN = 21


class _ValuedRule(NamedTuple):
    rule: DecisionRule
    continuation: Spline | None

    def value(self, reward: Expr, values: Values) -> np.ndarray:
        assert self.continuation is not None
        system = self.rule.system
        now, *ahead = evaluate_all([reward, *system.following, *map(sym, system.shocks)], values)
        value = now + continuation_at(self.rule.mesh, self.continuation, ahead)
        return np.where(np.isfinite(value), value, np.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RecursiveSolution(GlobalSolution):
    """At any point the period's conditions are solved afresh: where k = K, the aggregate ones.

    So a path that starts with k = K keeps it exactly.
    """

    interpolation: str
    # Each ss(…), by its text.
    steady_terms: Mapping[str, float]
    # With no rule for the household, its choices are NaN but where k = K.
    aggregate: RuleRecord
    household: RuleRecord | None
    # The largest |g(K, K, z) - H(K, z)| as "consistency", and the largest "resource" gap.
    residuals: Mapping[str, float]

    _kind = "recursive"
    _no_fixed_points = Message(
        "only a deterministic economy with a stock has fixed points.",
        "With shocks, use stationary_distribution().",
    )

    @property
    def _systems(self) -> Systems:
        return systems_of(self.model.economy)

    @cached_property
    def _constants(self) -> dict[Any, float]:
        nodes = (node for node in walk(self._systems.expressions) if node.op == "ss")
        return {**self.parameters, **{node: self.steady_terms[str(node)] for node in nodes}}

    def _recorded(self, record: RuleRecord, system: EulerSystem) -> _ValuedRule:
        def inputs(mesh: Mesh) -> np.ndarray:
            values = on_mesh(mesh, system.inputs, self._constants)
            values = solved_at(self._aggregate_rule.rule, values) if system.given else values
            return stacked([np.zeros(len(mesh.points)), *(values[s] for s in system.inputs)])[0][
                :, 1:
            ]

        mesh = Mesh((), tuple(self.chains.values()), self.interpolation)
        rule, later = (
            recorded_rule(record, system, mesh, self._constants, inputs),
            record["continuation"],
        )
        return _ValuedRule(
            rule, None if later is None else rule.mesh.unlimited.spline(later[..., None])
        )

    @cached_property
    def _aggregate_rule(self) -> _ValuedRule:
        return self._recorded(self.aggregate, self._systems.aggregate)

    @cached_property
    def _household_rule(self) -> _ValuedRule:
        assert self.household is not None
        return self._recorded(self.household, self._systems.household)

    def _solved(self, point: Point) -> tuple[Values, Values, Any]:
        """Every symbol for the average household and for this one, and where the two differ."""
        systems, economy = self._systems, self.model.economy
        levels = {state_symbol(x, economy): np.asarray(point[x], dtype=float) for x in self.axes}
        average = solved_at(self._aggregate_rule.rule, self._constants | levels)
        average |= {sym(name): average[sym(mean)] for name, mean in systems.ties.items()}
        average |= {s: levels[systems.twin(s)] for s in systems.own}
        apart: Any = False
        for s in systems.own:
            apart = apart | (levels[s] != average[s])
        if not np.any(apart):
            return average, average, apart
        if self.household:
            own = solved_at(self._household_rule.rule, average | levels)
        else:
            own = average | levels | dict.fromkeys(map(sym, economy.choices), np.nan)
        both = {s: np.where(apart, own[s], average[s]) for s in map(sym, economy.choices)}
        return average, own | both, apart

    def choices_at(self, point: Point) -> dict[str, np.ndarray]:
        """The policy but for the defines that hold an expectation."""
        _, values, _ = self._solved(point)
        plain = self._systems.plain
        shape = np.broadcast_shapes(*(np.shape(point[name]) for name in self.axes))
        blank = np.zeros(shape) * values[sym(self.model.economy.endogenous[-1])]
        levels = evaluate_all([*plain.values()], values)
        return {name: level + blank for name, level in zip(plain, levels, strict=True)}

    def value_at(self, point: Point) -> np.ndarray | None:
        if self._aggregate_rule.continuation is None:
            return None
        average, own, apart = self._solved(point)
        value = self._aggregate_rule.value(self._systems.reward, average)
        if np.any(apart):
            other = (
                self._household_rule.value(self._systems.reward, own) if self.household else np.nan
            )
            return np.where(apart, other, value)
        return value + np.zeros(np.shape(apart))

    def _usual_point(self) -> dict[str, float]:
        pinned = (state_name(s, self.model.economy) for s in self._systems.pinned)
        return super()._usual_point() | {name: float(self.axes[name][0]) for name in pinned}

    def _check_point(self, point: Mapping[str, float]) -> None:
        super()._check_point(point)
        for own, mean in self._twins.items():
            if point[own] != point[mean] and not self.household:
                raise InputError(
                    f"this solution holds only where {own} = {mean}.",
                    remedy="Give them the same value.",
                )

    @cached_property
    def _twins(self) -> dict[str, str]:
        """Each axis of the household's own, and the aggregate's."""
        economy, systems = self.model.economy, self._systems
        return {state_name(s, economy): state_name(systems.twin(s), economy) for s in systems.own}

    @cached_property
    def along_equilibrium(self) -> GlobalSolution:
        """The tables where k = K, over the aggregate states and the shocks alone."""
        axes = {name: nodes for name, nodes in self.axes.items() if name not in self._twins}
        point = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
        point |= {own: point[mean] for own, mean in self._twins.items()}
        policy = self.choices_at(point) if self._repeated else self.policy_at(point)
        copied = ("model", "method", "parameters", "chains", "converged", "iterations")
        same: dict[str, Any] = {name: getattr(self, name) for name in (*copied, "error_bound")}
        return GlobalSolution(axes=axes, value=self.value_at(point), policy=policy, **same)

    def stationary_distribution(self) -> np.ndarray:
        """Of the economy, with each k at the nodes around its K."""
        mass = self.along_equilibrium.stationary_distribution()
        mass = mass.reshape((1,) * len(self._twins) + mass.shape)
        index = dict(zip(self.axes, np.ix_(*map(range, map(len, self.axes.values()))), strict=True))
        for own, mean in self._twins.items():
            low, high, weight = bracket(self.axes[own], self.axes[mean][index[mean]])
            mass = mass * ((index[own] == low) * (1 - weight) + (index[own] == high) * weight)
        return mass

    @property
    def economy_wide(self) -> Tabulation:
        return self.along_equilibrium.tabulation

    def _find_fixed_points(self) -> list[dict[str, float]] | None:
        """Of the aggregate law of motion."""
        if not self._systems.aggregate.states:
            return None
        rule, usual = self._aggregate_rule.rule, self._usual_point()
        shocks = {sym(name): usual[name] for name in self.chains}

        def law(states: np.ndarray) -> np.ndarray:
            values = shocks | dict(zip(rule.system.states, states.T, strict=True))
            return stacked(evaluate_all(rule.system.following, solved_at(rule, values)))[0]

        names = [state_name(s, self.model.economy) for s in rule.system.states]
        with np.errstate(all="ignore"):
            found = fixed_points(rule.mesh, law).tolist()
        points = (usual | dict(zip(names, state, strict=True)) for state in found)
        return [{x: point[self._twins.get(x, x)] for x in self.states} for point in points]

    def _details(self) -> dict[str, Any]:
        return {"interpolation": self.interpolation, "residuals": self.residuals}

    def _iteration(self, n: int, entry: Mapping[str, Any]) -> list[Table]:
        return [self._iterate(f"Iteration {n}, at {entry['distance']:.4g}", entry, _SHOWN)]

    def tables(self) -> list[Table]:
        along, economy = self.economy_wide, self.model.economy
        tables = [*self._trace_tables(), self._summary()]
        if self.residuals:
            note = "The largest over the aggregate states, on the nodes and between them."
            rows = [(_LABELS[name], level) for name, level in self.residuals.items()]
            tables.append(Table("Residuals", ("", ""), rows, note, ".2g"))
        shown = {x: table for x, table in along.policy.items() if x not in self._systems.ties}
        tables.append(along.listing("The economy in equilibrium", along.value, shown, _SHOWN))
        if self.household:
            own = {name: self.policy[name] for name in economy.choices}
            tables.append(
                self.tabulation.listing("A household's value and policy", self.value, own, 27)
            )
        if self.rest_points is not None:
            found = [tuple(point.values()) for point in self.rest_points[:_SHOWN]]
            note = "" if found else "None in the grid."
            tables.append(Table("Fixed points of the law of motion", self.states, found, note))
        return tables

    @classmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> Self:
        return super()._restored(stored, **common | {"model": complete(common["model"])})


_LABELS = {
    "consistency": "Consistency, |g(K, K, z) - H(K, z)|",
    "resource": "Resource constraint",
}
