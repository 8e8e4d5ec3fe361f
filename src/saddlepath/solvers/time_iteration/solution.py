"""The solution of `time-iteration`, which solves the conditions afresh at any point."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.expressions.python_code import vectorized
from saddlepath.numerics import splines
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import stacked
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.solution import ContinuousSolution
from saddlepath.solvers.points import Point
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.from_model import euler_system, value_name, with_multipliers
from saddlepath.solvers.time_iteration.policy import DecisionRule, PowerTransform

# A decision rule as JSON data and arrays. docs/saved-files.md describes the keys.
RuleRecord = Mapping[str, Any]


def rule_record(rule: DecisionRule, continuation: np.ndarray | None) -> RuleRecord:
    """`continuation` is beta E V, as `Mesh.expect` gives it."""
    transform, tables = rule.transform, np.moveaxis(rule.transformed, -1, 0)
    parts = zip(rule.system.separated[1], transform.signs, transform.powers, tables, strict=True)
    return {
        "nodes": rule.mesh.grids,
        "unknowns": rule.tables,
        "expectations": [
            {"of": str(root), "sign": sign, "power": power, "values": values}
            for root, sign, power, values in parts
        ],
        "continuation": None if continuation is None else continuation[..., 0],
    }


def recorded_rule(
    record: RuleRecord,
    system: EulerSystem,
    mesh: Mesh,
    constants: Mapping[Any, float],
    inputs: Callable[[Mesh], np.ndarray] = lambda mesh: mesh.points,
) -> DecisionRule:
    """What the record lacks, as when the conditions are now written otherwise, is derived anew.

    `inputs` gives those of the system at each node.
    """
    mesh = mesh.with_grids(record["nodes"])
    known = {name: np.ravel(table) for name, table in record["unknowns"].items()}
    given = inputs(mesh)
    known = with_multipliers(system, constants, known, *given.T)
    x, _ = stacked([known[name] for name in system.unknowns])
    saved = {part["of"]: part for part in record["expectations"]}
    if all(str(root) in saved for root in system.separated[1]):
        parts = [saved[str(root)] for root in system.separated[1]]
        transform = PowerTransform(
            *(np.array([p[key] for p in parts]) for key in ("sign", "power"))
        )
        tables = np.empty((*mesh.sizes, mesh.row_count, len(parts)))
        for j, part in enumerate(parts):
            tables[..., j] = part["values"]
    else:
        with np.errstate(all="ignore"):
            expected = mesh.expect(system.integrands(constants, given, x))
            transform = PowerTransform.fitted(mesh, expected)
            tables = transform.apply(expected)
    active = np.where(np.isnan(x).any(axis=1), FAILED, UNKNOWN)
    return DecisionRule(
        system=system,
        mesh=mesh,
        constants=constants,
        transform=transform,
        transformed=tables,
        x=x,
        active=active,
    )


def continuation_at(mesh: Mesh, spline: Spline, ahead: Sequence[Any]) -> np.ndarray:
    """At next period's states and today's shocks. NaN where there is no plan."""
    points, shape = stacked(ahead)
    later = splines.evaluate(spline, points, mesh.locate(points)[1]).reshape(shape)
    return np.where(np.isfinite(later), later, np.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EulerSolution(ContinuousSolution):
    """The value, if there is one, is that of keeping to the policy."""

    decision_rule: RuleRecord

    _kind = "euler"

    @property
    def knots(self) -> Sequence[np.ndarray]:
        return self.decision_rule["nodes"]

    @cached_property
    def _value_name(self) -> str | None:
        """Where the value is among the unknowns, its name there."""
        solved = self.value is not None and self.decision_rule["continuation"] is None
        return value_name(self.model.economy) if solved else None

    @cached_property
    def _rule(self) -> DecisionRule:
        economy = self.model.economy
        system = euler_system(economy, True) if self._value_name else euler_system(economy)
        return recorded_rule(self.decision_rule, system, self._mesh, self._constants)

    def _choices(self, point: Point) -> dict[str, np.ndarray]:
        found = self._rule.at(*(point[name] for name in self.axes))
        return {name: found[name] for name in self.model.economy.endogenous}

    @cached_property
    def _valuation(self) -> tuple[Callable[[Any], list[Any]], Spline]:
        economy = self.model.economy
        assert economy.problem is not None
        reward = vectorized([economy.expand(economy.problem.objective)], self._known)
        return reward, self._mesh.value_spline(self.decision_rule["continuation"][..., None])

    def value_at(self, point: Point) -> np.ndarray | None:
        if self._value_name and not self._repeated:
            return self._rule.at(*(point[name] for name in self.axes))[self._value_name]
        if self.decision_rule["continuation"] is None or self._repeated:
            return super().value_at(point)
        (function, spline), policy = self._valuation, self._choices(point)
        (reward,) = self._evaluate(function, point, policy)
        ahead = [*self.step(point, policy).values(), *map(point.get, self.chains)]
        value = reward + continuation_at(self._mesh, spline, ahead)
        return np.where(np.isfinite(value), value, np.nan)
