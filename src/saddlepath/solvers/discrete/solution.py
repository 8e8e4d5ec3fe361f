"""The solution on a grid, and what can be read from its policy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.expressions.graph import sym
from saddlepath.interface import option
from saddlepath.numerics.interpolate import bracket, interpolate
from saddlepath.results import Table
from saddlepath.solvers.discrete.candidates import candidates_table
from saddlepath.solvers.discretization import categorical_choices
from saddlepath.solvers.points import STOP, Alternatives, Point
from saddlepath.solvers.stopping import StoppingRule
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.tabulation import Tabulation, spread

_SHOWN = 12


def _outcomes(odds: np.ndarray, policy: Mapping[str, np.ndarray]) -> Alternatives:
    """From arrays with a last axis for the outcomes of the taste shocks."""
    outcomes = range(odds.shape[-1])
    return [(odds[..., i], {x: table[..., i] for x, table in policy.items()}) for i in outcomes]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GridSolution(GlobalSolution):
    """Between grid points, the value and the policies are interpolated linearly.

    A discrete choice is that of the nearest node, and only the nodes that share it are averaged.
    """

    # In a stopping problem, the value of stopping less that of going on.
    gain: np.ndarray | None = None
    # With taste shocks, each outcome's `probability` and `policy`, along one more axis.
    taste: Mapping[str, Any] | None = None
    # With no commitment, each define such as a bond's price, at every stock that could be chosen.
    schedules: Mapping[str, np.ndarray] = field(default_factory=dict)
    # A stock that falls between its nodes.
    between: str | None = None

    _kind = "grid"

    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        policy = super().policy_at(point)
        if self.gain is not None:
            with np.errstate(invalid="ignore"):
                (gain,) = self._between([self.gain], point)
            policy[STOP] = np.where(np.isnan(gain), policy[STOP].round(), gain >= 0)
        return policy

    @cached_property
    def discrete(self) -> list[str]:
        """The static choices that have a grid, and the stocks that are a pair or a short count."""
        economy, grids = self.model.economy, self.model.grids
        counts = (x for x in economy.states if x in grids and grids[x].listed)
        counts = (x for x in counts if len(self.axes[x]) <= 5 and not (self.axes[x] % 1).any())
        pairs = (x for x in economy.states if len(self.axes[x]) == 2)
        statics = (x for x in economy.choices if x in grids and x not in economy.states)
        return [*dict.fromkeys([*statics, *counts, *pairs, *categorical_choices(self.model)])]

    @property
    def _labels(self) -> list[np.ndarray]:
        return [] if self.taste else [self.policy[name] for name in self.discrete]

    def alternatives(self, point: Point) -> Alternatives:
        if self.taste is None:
            return super().alternatives(point)
        odds, tables = self.taste["probability"], self.taste["policy"]
        outcomes = np.arange(odds.shape[-1])
        where = [*(np.asarray(point[name])[..., None] for name in self.axes), outcomes]
        axes, labels = [*self.axes.values(), outcomes], [tables[x] for x in self.discrete]
        (odds,) = interpolate(axes, [odds], where)
        policy = dict(
            zip(tables, interpolate(axes, [*tables.values()], where, labels), strict=True)
        )
        # Between nodes, an outcome is open only if it is open at each of them.
        odds = odds * np.isfinite(policy[self.model.economy.choices[0]])
        with np.errstate(invalid="ignore"):
            return _outcomes(np.nan_to_num(odds / odds.sum(axis=-1, keepdims=True)), policy)

    @property
    def cycles(self) -> list[list[dict[str, float]]]:
        """Every loop of a deterministic policy that is longer than a fixed point."""
        if self.rest_points is None:
            raise InputError(self._no_fixed_points)
        return [orbit for orbit in self._orbits if len(orbit) > 1]

    @property
    def reservation(self) -> Mapping[str, Any]:
        """For each shock, the point of indifference, over the other axes."""
        return self._stopping().reservation

    @property
    def time_to_stop(self) -> np.ndarray:
        """For each state, the expected number of periods that pass before stopping."""
        return self._stopping().time_to_stop

    @property
    def expected_time_to_stop(self) -> Any:
        """From the first period, counting the one of the stop, before its shocks are seen."""
        return self._stopping().expected_time

    def _stopping(self) -> StoppingRule:
        if self.stopping_rule is None:
            raise InputError(
                "this model has no `stop` in its [problem], so nothing stops.",
                remedy="Add one to get a stopping rule.",
            )
        return self.stopping_rule

    @cached_property
    def stopping_rule(self) -> StoppingRule | None:
        return None if self.gain is None else StoppingRule(self.tabulation, self.gain)

    @cached_property
    def tabulation(self) -> Tabulation:
        options = _outcomes(self.taste["probability"], self.taste["policy"]) if self.taste else ()
        return replace(super().tabulation, on_nodes=True, alternatives=options)

    def _find_fixed_points(self) -> list[dict[str, float]]:
        return [orbit[0] for orbit in self._orbits if len(orbit) == 1]

    @cached_property
    def _orbits(self) -> list[list[dict[str, float]]]:
        assert self.value is not None
        shape, size = self.value.shape, self.value.size
        point = self.tabulation.nodes
        following = point | self.step(point, self.policy)
        index = []
        for name, nodes in self.axes.items():
            low, high, weight = bracket(nodes, following[name])
            index.append(np.where(weight > 0.5, high, low))
        ends = np.isnan(self.value) | (self.gain is not None and self.policy[STOP] == 1)
        step = np.append(np.where(ends, size, np.ravel_multi_index(tuple(index), shape)), size)
        # After more steps than there are states, only loops are left.
        far = step
        for _ in range(size.bit_length()):
            far = far[far]
        names, left, orbits = self.model.economy.states, set(far.tolist()) - {size}, []
        for state in sorted(left):
            orbit = []
            while state in left:
                left.remove(state)
                at = dict(zip(self.axes, np.unravel_index(state, shape), strict=True))
                orbit.append({name: float(self.axes[name][at[name]]) for name in names})
                state = int(step[state])
            orbits += [orbit] if orbit else []
        return orbits

    def _document(self) -> dict[str, Any]:
        document = super()._document()
        if self.rest_points is not None:
            document["cycles"] = self.cycles
        if self.schedules:
            document["schedules"] = self.schedules
        if rule := self.stopping_rule:
            document["reservation"] = rule.reservation
            document["expected_time_to_stop"] = rule.expected_time
            document["time_to_stop"] = rule.time_to_stop
        return document

    def tables(self) -> list[Table]:
        tables = super().tables()
        if self.rest_points is not None:
            tables.append(self._orbit_table())
        if self.schedules:
            table = self.tabulation.listing("Schedules", None, self.schedules, 30)
            stocks = {str(sym(name, -1)): name for name in self.model.economy.states}
            note = f"{table.note} At each stock that could be chosen."
            tables.append(
                replace(table, columns=[stocks.get(x, x) for x in table.columns], note=note)
            )
        if self.stopping_rule:
            tables += self.stopping_rule.tables()
        return tables

    def _iteration(self, n: int, entry: Mapping[str, Any]) -> list[Table]:
        heading = f"Iteration {n}" + (f" (t = {self.horizon + 1 - n})" if self.horizon else "")
        candidates = [candidates_table(heading, table) for table in entry.get("candidates", ())]
        title = f"{heading}: value and policy, at a distance of {entry['distance']:.4g}"
        return [*candidates, self._iterate(title, entry, 21)]

    def _orbit_table(self) -> Table:
        names, rows = self.model.economy.states, []
        for orbit in (self._orbits[i] for i in spread(len(self._orbits), _SHOWN)):
            kind = "fixed point" if len(orbit) == 1 else f"cycle of {len(orbit)}"
            paths = (" > ".join(f"{at[name]:.6g}" for at in orbit[:6]) for name in names)
            rows.append([kind, *(path + " > …" * (len(orbit) > 6) for path in paths)])
        note = f"{len(rows)} of {len(self._orbits)}; {option('--json')} gives all." * (
            len(self._orbits) > _SHOWN
        )
        return Table("Stationary points of the policy", ("", *names), rows, note)
