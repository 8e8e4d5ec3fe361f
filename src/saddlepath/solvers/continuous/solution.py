"""Solutions that solve the period's problem afresh at any point.

They keep the expectations that the iteration ended on. So a policy between nodes is as good as
one on them, meets every constraint, and has its kinks in the right place.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.expressions.graph import Expr, sym, symbols, walk
from saddlepath.expressions.python_code import vectorized
from saddlepath.model.economy import PERIOD
from saddlepath.numerics import splines
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import stacked, typical_sizes
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.results import Table
from saddlepath.solvers.continuous.fixed_points import fixed_points
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import written
from saddlepath.solvers.points import Point, state_symbol
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.tabulation import spread
from saddlepath.solvers.time_iteration.from_model import euler_system
from saddlepath.solvers.time_iteration.policy import DecisionRule, PowerTransform
from saddlepath.solvers.value_iteration.maximization import period_maximum
from saddlepath.solvers.value_iteration.search import Maximizer, search_constants

_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuousSolution(GlobalSolution):
    interpolation: str
    # The grids on which it was solved, which hold the user's.
    knots: Sequence[np.ndarray]
    # Each ss(…), by its text.
    steady_terms: Mapping[str, float]
    # At the knots: the unknowns and the active sets, which serve as starts.
    starts: np.ndarray
    active: np.ndarray

    @abstractmethod
    def _choices(self, point: Point) -> dict[str, np.ndarray]: ...

    def choices_at(self, point: Point) -> dict[str, np.ndarray]:
        policy = self._choices(point)
        names, function = self._defines
        if names:
            levels = self._evaluate(function, point, policy)
            blank = 0.0 * next(iter(policy.values()))
            policy |= {name: level + blank for name, level in zip(names, levels, strict=True)}
        return policy

    def _check_point(self, point: Mapping[str, float]) -> None:
        """A point is known wherever the knots reach."""
        names = self.states[bool(self.horizon) :]
        wide = replace(self, axes={**self.axes, **dict(zip(names, self.knots, strict=True))})
        GlobalSolution._check_point(wide, point)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(tuple(self.knots), tuple(self.chains.values()), self.interpolation)

    @cached_property
    def _constants(self) -> dict[Any, float]:
        economy = self.model.economy
        nodes = walk([*written(economy), *map(economy.expand, economy.defines.values())])
        steady = {node: self.steady_terms[str(node)] for node in nodes if node.op == "ss"}
        return {sym(name): level for name, level in self.parameters.items()} | steady

    @cached_property
    def _known(self) -> list[Expr]:
        """What a point and the choices there determine."""
        economy = self.model.economy
        axes = (state_symbol(name, economy) for name in self.axes)
        return [*self._constants, *axes, *map(sym, economy.endogenous)]

    def _evaluate(self, function: Callable[[Any], list[Any]], point: Point, policy: Point) -> Any:
        levels = (np.asarray(point[name], dtype=float) for name in self.axes)
        chosen = (policy[name] for name in self.model.economy.endogenous)
        with np.errstate(all="ignore"):
            return function([*map(np.float64, self._constants.values()), *levels, *chosen])

    @cached_property
    def _defines(self) -> tuple[list[str], Callable[[Any], list[Any]]]:
        """Those that hold no expectation."""
        bodies = {name: self.model.economy.expand(sym(name)) for name in self.model.economy.defines}
        plain = {n: body for n, body in bodies.items() if set(symbols(body)) <= set(self._known)}
        return list(plain), vectorized(list(plain.values()), self._known)

    def _find_fixed_points(self) -> list[dict[str, float]]:
        shocks = {name: chain.values[0] for name, chain in self.chains.items()}

        def policy(states: np.ndarray) -> np.ndarray:
            point = dict(zip(self.states, states.T, strict=True)) | shocks
            return stacked(list(self.step(point, self._choices(point)).values()))[0]

        found = fixed_points(self._mesh, policy).tolist()
        return [dict(zip(self.states, state, strict=True)) for state in found]

    def _details(self) -> dict[str, Any]:
        return {"interpolation": self.interpolation}

    def tables(self) -> list[Table]:
        tables = super().tables()
        if (found := self.rest_points) is not None:
            rows = [list(found[i].values()) for i in spread(len(found), _SHOWN)]
            note = f"{len(rows)} of {len(found)}; --json gives all." if len(found) > _SHOWN else ""
            title = "Fixed points of the policy"
            tables.append(Table(title, self.states, rows, note if found else "None in the grid."))
        return tables


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EulerSolution(ContinuousSolution):
    """From time iteration. The value, if there is one, is that of keeping to the policy."""

    signs: np.ndarray
    powers: np.ndarray
    straightened: np.ndarray
    # The discounted expectation of the value, at the knots.
    later: np.ndarray | None

    _kind = "continuous.euler"

    @cached_property
    def _rule(self) -> DecisionRule:
        return DecisionRule(
            system=euler_system(self.model.economy),
            mesh=self._mesh,
            constants=self._constants,
            transform=PowerTransform(self.signs, self.powers),
            straightened=self.straightened,
            x=self.starts,
            active=self.active,
        )

    def _choices(self, point: Point) -> dict[str, np.ndarray]:
        found = self._rule.at(*(point[name] for name in self.axes))
        return {name: found[name] for name in self.model.economy.endogenous}

    @cached_property
    def _valuation(self) -> tuple[Callable[[Any], list[Any]], Spline]:
        economy = self.model.economy
        assert economy.problem is not None and self.later is not None
        reward = vectorized([economy.expand(economy.problem.objective)], self._known)
        return reward, self._mesh.value_spline(self.later)

    def value_at(self, point: Point) -> np.ndarray | None:
        if self.later is None or self._repeated:
            return super().value_at(point)
        (function, spline), policy = self._valuation, self._choices(point)
        (reward,) = self._evaluate(function, point, policy)
        points, shape = stacked([*self.step(point, policy).values(), *map(point.get, self.chains)])
        later = splines.evaluate(spline, points, self._mesh.locate(points)[1])
        value = reward + later.reshape(shape)
        return np.where(np.isfinite(value), value, np.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BellmanSolution(ContinuousSolution):
    """From value iteration. `starts`, `active` and `expected` have an axis of periods first."""

    expected: np.ndarray
    discount: float
    limits: Mapping[str, Sequence[float]]
    gridded: Sequence[str]
    menu: np.ndarray
    concave: bool
    soft: bool

    _kind = "continuous.bellman"

    @cached_property
    def _search(self) -> tuple[Maximizer, Spline]:
        bellman = period_maximum(self.model.economy, tuple(self.gridded))
        numbers = bellman.problem.numbers(
            search_constants(self._constants, self.discount, self.limits)
        )
        search = Maximizer(bellman, numbers, self.menu, typical_sizes(self.starts), self.concave)
        mesh = replace(self._mesh, soft=self.soft)
        return search, mesh.value_spline(np.concatenate(list(self.expected), axis=-2))

    def _outputs(self, point: Point) -> np.ndarray:
        """The value and then each choice, along the first axis."""
        (search, spline), mesh = self._search, self._mesh
        timed = [PERIOD] if self.horizon else []
        points, shape = stacked([point[n] for n in (*list(self.axes)[len(timed) :], *timed)])
        node, (rows, weights) = mesh.locate(points)
        period = np.zeros(len(points), dtype=np.intp)
        if self.horizon:
            period = np.nan_to_num(points[:, -1] - 1).clip(0, self.horizon - 1).astype(np.intp)
        where = rows + period[:, None] * self.expected.shape[-2], weights
        active = self.active[period, node]
        active[(active == FAILED) | (len(self.menu) > 1)] = UNKNOWN
        plan = search.run(points, spline, where, self.starts[period, node], active)
        if not self.concave:
            beside = (self.starts[period, n] for n in mesh.around(node, len(mesh.grids)))
            plan = search.improve(plan, points, spline, where, beside)
        return plan.best().reported(self.model.economy, mesh).reshape(-1, *shape)

    def _choices(self, point: Point) -> dict[str, np.ndarray]:
        return dict(zip(self.model.economy.choices, self._outputs(point)[1:], strict=True))

    def value_at(self, point: Point) -> np.ndarray | None:
        return super().value_at(point) if self._repeated else self._outputs(point)[0]
