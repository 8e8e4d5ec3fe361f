"""One household in a representative-agent economy, whose stocks k may differ from the mean K.

It takes the aggregate rule as given, and its own conditions give g(k, K, z). Nothing ties this to
H(K, z), so the gap between g(K, K, z) and H(K, z) is an independent test of both.

A household that is richer than the mean stays so, and k then rises and falls with K. So the
mesh is widened to hold the paths that start from the corners of the user's grid. What a further
widening changes on the user's grid measures the error that comes from extrapolation.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from saddlepath.errors import SolutionError, warn
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.numerics.pointwise import stacked
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.policy_value import policy_value
from saddlepath.solvers.continuous.refinement import overshoot
from saddlepath.solvers.equilibrium.collapse import Systems
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulation import spread
from saddlepath.solvers.time_iteration.first_plan import assets, first_plan
from saddlepath.solvers.time_iteration.from_model import with_multipliers
from saddlepath.solvers.time_iteration.iteration import time_iteration
from saddlepath.solvers.time_iteration.newton import converged
from saddlepath.solvers.time_iteration.policy import DecisionRule, PowerTransform
from saddlepath.solvers.time_iteration.verification import following
from saddlepath.text import Text

# Nodes for an own state and for an aggregate one, by the number of states in all.
_POINTS = {1: (100, 0), 2: (18, 28), 3: (8, 10), 4: (5, 5)}
_PATH = 40
_ROUGH, _TOLERANCE = 1e-7, 1e-10
_SWEEPS = 15
_WIDENINGS = 3
# Errors in the choices, as shares of their size: one that is ignored, and one that is warned of.
_NEGLIGIBLE, _LOOSE = 1e-5, 1e-3

Values = dict[Any, Any]
# A rule, and beta E V.
_Solved = tuple[DecisionRule, np.ndarray | None]


def solved_at(rule: DecisionRule, values: Mapping[Any, Any]) -> Values:
    """`values`, keyed by symbol, with the unknowns that the rule gives there."""
    found = rule.at(*(values[s] for s in rule.system.inputs))
    return {**values, **{sym(name): level for name, level in found.items()}}


def on_mesh(mesh: Mesh, names: tuple[Expr, ...], constants: Mapping[Any, float]) -> Values:
    return {**constants, **dict(zip(names, mesh.points.T, strict=False))}


def _columns(rule: DecisionRule, values: Values, roots: list[Expr]) -> np.ndarray:
    """A column for each root, at the rule's nodes. `values` has all but its unknowns there."""
    values = values | {sym(name): table.ravel() for name, table in rule.tables.items()}
    return stacked([*evaluate_all(roots, values), rule.active])[0][:, :-1]


def later_value(
    rule: DecisionRule, values: Values, reward: Expr, discount: float
) -> np.ndarray | None:
    """beta E V over the mesh's rows. None if the return looks ahead, or has no finite sum."""
    if any(s.shift > 0 for s in symbols(reward)):
        return None
    found = _columns(rule, values, [reward, *rule.system.following])
    value = policy_value(rule.mesh.unlimited, discount, found[:, 0], found[:, 1:])
    return None if value is None else discount * rule.mesh.expect(value[:, None])


def _straight_in(rule: DecisionRule, own: int) -> DecisionRule:
    """With the powers that make the splines straightest in the own states, where they run out."""
    raw = rule.transform.invert(rule.transformed)
    form = PowerTransform.fitted(rule.mesh.with_grids(rule.mesh.grids[:own]), raw)
    return replace(rule, transform=form, transformed=form.apply(raw))


def _spaced(low: float, high: float, count: int) -> np.ndarray:
    """Closer together at the low end, where marginal utility bends most."""
    offset = max(low, (high - low) / 30)
    nodes = low - offset + np.geomspace(offset, offset + high - low, count)
    return np.r_[low, nodes[1:-1], high]


@dataclass(frozen=True, eq=False)
class Individual:
    systems: Systems
    aggregate: DecisionRule
    # The user's grid for each state, own or aggregate.
    grids: Mapping[Expr, np.ndarray]
    discount: float

    def solve(self) -> _Solved:
        systems, own = self.systems, self.systems.own
        if len(systems.household.states) not in _POINTS:
            raise SolutionError(Text("it has more than {largest} states.", largest=max(_POINTS)))
        held = assets(systems.economy)
        if len(held) > 1 and any(systems.twin(sym(x, -1)) in systems.pinned for x in held):
            raise SolutionError(Text("it has to choose a portfolio."))
        ends = [np.r_[self.grids[s], self.grids[systems.twin(s)]] for s in own]
        ranges = np.array([(levels.min(), levels.max()) for levels in ends])
        return self._widened(self._first_solution(ranges), ranges)

    def _first_solution(self, ranges: np.ndarray) -> _Solved:
        reached = self._reach(self._rough(ranges)[0], ranges, _PATH)
        # The rough rule saves too little, so the top needs room to spare. But the widest mesh
        # has the wildest corners, so if it fails the narrower ones are tried.
        spare = reached[:, 1] - ranges[:, 1] + (ranges[:, 1] - ranges[:, 0]) / 4
        return self._on_any([reached + np.outer(spare, [0, 1]), reached]) or self._solve_on(ranges)

    def _on_any(self, candidates: Iterable[np.ndarray]) -> _Solved | None:
        for ranges in candidates:
            with suppress(SolutionError):
                return self._solve_on(ranges)
        return None

    def _widened(self, solved: _Solved, ranges: np.ndarray) -> _Solved:
        """Solves again on wider meshes, while paths leave the mesh and that changes the rule."""
        error = np.nan
        for _ in range(_WIDENINGS):
            low, high = np.array(
                [nodes[[0, -1]] for nodes in solved[0].mesh.grids[: len(ranges)]]
            ).T
            top = self._reach(solved[0], np.c_[low, high], 2 * _PATH)[:, 1]
            if (top <= high + 0.02 * (high - low)).all():
                return solved
            # Newton's method fails on some meshes, so several are tried.
            tried = (np.c_[low, top + spare * (top - low)] for spare in (1, 3, 0.3))
            if (wider := self._on_any(tried)) is None:
                break
            if (error := self._distance(solved[0], wider[0])) < _NEGLIGIBLE:
                return solved
            solved = wider
        if not error < _LOOSE:
            measured = Text("A wider mesh changed its choices by {error:.1%}.", error=error)
            warn(
                Text(
                    "a household that is much richer than the mean leaves the range on which its "
                    "problem was solved, so its choices and value there rest on extrapolation."
                )
                + (" " + measured if error > 0 else ""),
                self.systems.economy.place("grid"),
                remedy=Text("Narrow the grids, or use the solution only near the mean."),
            )
        return solved

    def _distance(self, first: DecisionRule, second: DecisionRule) -> float:
        """The largest difference in a choice on the user's grid, as a share of its size."""
        system = first.system
        grids = [self.grids[s][spread(len(self.grids[s]), 7)] for s in system.states]
        known = on_mesh(first.mesh.with_grids(grids), system.inputs, first.constants)
        known = solved_at(self.aggregate, known)
        one, other = solved_at(first, known), solved_at(second, known)
        shares = [
            abs(one[x] - other[x]) / (abs(other[x]) + np.nanmean(abs(other[x])) / 10)
            for x in map(sym, self.systems.economy.choices)
        ]
        return float(np.nanmax(shares, initial=0))

    def _solve_on(self, ranges: np.ndarray) -> _Solved:
        rule, values = self._rough(ranges)
        system = rule.system

        def ahead(rule: DecisionRule) -> np.ndarray:
            return _columns(rule, values, list(system.following))

        points, _ = stacked([values[s] for s in system.inputs])
        rule = converged(rule, points, ahead, _ROUGH)
        rule = converged(_straight_in(rule, len(ranges)), points, ahead, _TOLERANCE)
        return rule, later_value(rule, values, self.systems.reward, self.discount)

    def _mesh(self, ranges: np.ndarray) -> Mesh:
        system, known = self.systems.household, self.aggregate.mesh
        own, common = _POINTS[len(system.states)]
        # A constraint puts kinks in what is otherwise nearly a straight line.
        own *= 2 if system.pairs and len(system.states) <= 2 else 1
        grids = [_spaced(low, high, own) for low, high in ranges]
        laws = following(self.aggregate).T
        for axis, state in enumerate(self.aggregate.system.states):
            user, knots = self.grids[state], known.grids[axis]
            levels = known.points[:, axis]
            below, above = overshoot(user, laws[axis][(user[0] <= levels) & (levels <= user[-1])])
            knots = knots[((knots >= user[0]) | below.any()) & ((knots <= user[-1]) | above.any())]
            # The knots crowd where the aggregate rule bends, and the user's grid fills the rest.
            parts = knots[spread(len(knots), common)], user[spread(len(user), common // 2)]
            grids.append(_thinned(np.unique(np.concatenate(parts))))
        return known.with_grids(grids)

    def _rough(self, ranges: np.ndarray) -> tuple[DecisionRule, Values]:
        """A few sweeps from the first plan, and what is known at each node."""
        system, mesh = self.systems.household, self._mesh(ranges)
        constants = self.aggregate.constants
        values = solved_at(self.aggregate, on_mesh(mesh, system.inputs, constants))
        levels = [values[s] for s in system.inputs]
        start = self._first(values)
        start = with_multipliers(system, constants, start, *levels)
        start |= {name: values[sym(name)] for name in system.given}
        shaped = {name: np.reshape(table, mesh.shape) for name, table in start.items()}
        rough = time_iteration(system, mesh, constants, shaped, Options(iterations=_SWEEPS))
        return rough.rule, values

    def _first(self, values: Values) -> dict[str, Any]:
        economy, ties = self.systems.economy, self.systems.ties
        still = {s: self.grids[s][0] for s in self.systems.pinned}
        values = values | still
        usual = {name: values[sym(ties.get(name, name))] for name in economy.choices}
        anchors = {x: (values[sym(ties[x], -1)], usual[x]) for x in assets(economy)}
        plan = first_plan(economy, values, usual, anchors, self.discount)
        # A poor household cannot afford this plan, so what it spends is bent to stay positive.
        for name in plan.keys() - anchors.keys():
            half, level = usual[name] / 2, plan[name]
            plan[name] = np.where((half > 0) & (level < half), half / (2 - level / half), level)
        return plan

    def _reach(self, rule: DecisionRule, ranges: np.ndarray, periods: int) -> np.ndarray:
        """The range of each own state, on paths from the corners with the shocks held still."""
        system, chains = rule.system, rule.mesh.chains
        sides = [self.grids[s][[0, 1, -2, -1]] for s in system.states]
        sides += [np.sort(chain.values)[[0, -1]] for chain in chains]
        point = list(np.array(list(product(*sides))).T)
        span = ranges[:, 1] - ranges[:, 0]
        low, high = ranges.T.copy()
        for _ in range(periods):
            values = {**rule.constants, **dict(zip(system.inputs, point, strict=False))}
            values = solved_at(rule, solved_at(self.aggregate, values))
            point[: len(system.states)] = evaluate_all(system.following, values)
            own = np.array(point[: len(ranges)])
            low = np.fmin(low, np.fmin.reduce(own, axis=1))
            high = np.fmax(high, np.fmax.reduce(own, axis=1))
        return np.c_[
            np.maximum(low, ranges[:, 0] - span), np.minimum(high, ranges[:, 1] + 4 * span)
        ]


def _thinned(nodes: np.ndarray) -> np.ndarray:
    """Without nodes that nearly repeat their neighbour, which add work and no accuracy."""
    steps = np.diff(nodes)
    beside = np.minimum(np.r_[steps[1:], 0], np.r_[0, steps[:-1]])
    return nodes[np.r_[True, steps > 0.4 * beside]]
