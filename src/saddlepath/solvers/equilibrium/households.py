"""Households with shocks of their own, at constant prices.

In a stationary equilibrium the aggregates are numbers, so the household's problem is that of an
economy in which they are parameters. Any global method solves it. Time iteration starts each
trial from the last, and is quick enough to search with.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, fold, rebuild, substitute, sym, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.numerics.newton_kernels import FAILED
from saddlepath.solvers import methods
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.continuous.starts import carried_over
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.time_iteration.first_plan import assets, first_plan
from saddlepath.solvers.time_iteration.from_model import euler_system
from saddlepath.solvers.time_iteration.iteration import EulerIterate
from saddlepath.solvers.time_iteration.newton import converged
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.time_iteration.solve import euler_solution, solve_on
from saddlepath.solvers.time_iteration.verification import following
from saddlepath.text import Text

SMOOTH = "time-iteration"
# Past this many sweeps, as with very patient households, Newton's method is the quicker.
_SLOW = 200


def at_rest(economy: Economy, root: Expr) -> Expr:
    """With the aggregates and the equilibrium's variables the same at every date."""
    common = {*economy.aggregates, *economy.variables}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "ss":
            if own := [s for s in symbols(*args) if s.name in (*economy.choices, *economy.shocks)]:
                raise InputError(
                    f"{own[0].name} differs across households, so it has no steady state.",
                    economy.place("problem"),
                    remedy="Use its aggregate, or a parameter.",
                )
            return args[0]
        return sym(node.name) if node.name in common else rebuild(node, args)

    root = economy.expand(root)
    return fold([root], visit, inside=True)[root]


def floor_name(stock: str) -> str:
    # The space keeps the name apart from any of the user's.
    return f"bottom of {stock}"


@lru_cache(maxsize=32)
def price_taker(economy: Economy, floored: tuple[str, ...] = ()) -> Economy:
    """The household alone. The stocks in `floored` may not fall below their grids."""
    problem = economy.problem
    assert problem is not None
    floors = [Relation(sym(name), ">=", sym(floor_name(name))) for name in floored]
    constraints = [
        replace(c, left=at_rest(economy, c.left), right=at_rest(economy, c.right))
        for c in problem.constraints
    ]
    given = (*economy.aggregates, *economy.variables, *economy.targets, *map(floor_name, floored))
    return replace(
        economy,
        parameters={**economy.parameters, **dict.fromkeys(given, ZERO)},
        targets={},
        problems=(
            replace(
                problem,
                right_hand_side=at_rest(economy, problem.right_hand_side),
                constraints=(*constraints, *floors),
            ),
        ),
        defines={name: at_rest(economy, body) for name, body in economy.defines.items()},
        aggregates={},
        variables=(),
        equations=(),
    )


def household_model(
    model: Model, values: Mapping[str, float], grids: Mapping[str, Any], floored: tuple[str, ...]
) -> Model:
    """`values` has the aggregates, the equilibrium's variables and the calibrated parameters."""
    alone = replace(model, economy=price_taker(model.economy, floored))
    alone = alone.with_grid(**grids).with_parameters(**values)
    bottoms = {floor_name(x): alone.grids[x].points(alone.parameters)[0] for x in floored}
    return alone.with_parameters(**bottoms) if floored else alone


def lower_limit(economy: Economy, stock: str, values: Mapping[Any, Any]) -> float:
    """The least that a constraint such as a >= -b ever allows, or minus infinity."""
    assert economy.problem is not None
    limit: Any = -np.inf
    for relation in economy.problem.constraints:
        gap = at_rest(economy, relation.residual)
        slope = derivative(gap, sym(stock))
        alone = [s for s in symbols(gap) if s.name in economy.choices] == [sym(stock)]
        if relation.op != "=" and alone and sym(stock) not in symbols(slope):
            rate, rest = evaluate_all([slope, substitute(gap, {sym(stock): ZERO})], values)
            limit = np.maximum(limit, -rest / rate) if np.all(rate > 0) else limit
    return float(np.min(limit)) + 0.0


def _by_sweeps(
    problem: ContinuousProblem, start: Mapping[str, Any], options: Options
) -> EulerIterate:
    return solve_on(problem, euler_system(problem.economy), problem.mesh, start, options)


def _residual(rule: DecisionRule) -> float:
    """The largest relative change that one more sweep would make in an expectation."""
    mesh, form = rule.mesh, rule.transform
    x = np.where((rule.active == FAILED)[:, None], np.nan, rule.x)
    image = form.apply(mesh.expect(rule.system.integrands(rule.constants, mesh.points, x)))
    return float(np.nanmax(abs(image - rule.transformed) / form.scale(rule.transformed), initial=0))


class _Solved(NamedTuple):
    prices: np.ndarray
    outcome: EulerIterate
    # The tolerance that was asked for. Rounding may keep the residual above it.
    tolerance: float

    def matches(self, problem: ContinuousProblem, prices: np.ndarray, tolerance: float) -> bool:
        same = map(np.array_equal, self.outcome.rule.mesh.grids, problem.mesh.grids)
        return all(same) and (prices == self.prices).all() and self.tolerance <= tolerance


class Households:
    """Solves the household's problem at one set of prices after another."""

    def __init__(self, method: str, options: Options, usual: Mapping[str, float]) -> None:
        self.method, self._usual = method, usual
        self._interpolation = options.interpolation
        self._solved: list[_Solved] = []
        self._slow = False

    def policy(self, model: Model, tolerance: float) -> GlobalSolution:
        """No more than the tables of the choices."""
        if self.method != SMOOTH:
            return self.solution(model, tolerance)
        problem, outcome = self._iterate(model, tolerance)
        return GlobalSolution(
            model=model,
            method=SMOOTH,
            parameters=model.parameters,
            axes=problem.axes,
            chains=problem.chains,
            value=None,
            policy=outcome.rule.tables,
            converged=True,
            iterations=outcome.iterations,
            error_bound=outcome.residual,
        )

    def solution(self, model: Model, tolerance: float) -> GlobalSolution:
        """With the value, the defines, and the checks that the method makes."""
        if self.method != SMOOTH:
            found = methods.solve(model, self.method, interpolation=self._interpolation)
            assert isinstance(found, GlobalSolution)
            return found
        problem, outcome = self._iterate(model, tolerance)
        return with_defines(euler_solution(problem, outcome, Text("the last trial")), problem)

    def _iterate(self, model: Model, tolerance: float) -> tuple[ContinuousProblem, EulerIterate]:
        problem = ContinuousProblem(model, SMOOTH, self._interpolation)
        prices = np.array([*model.parameters.values()])
        if self._solved and (last := self._solved[-1]).matches(problem, prices, tolerance):
            return problem, last.outcome
        outcome = (
            self._warm(problem, self._foreseen(problem, prices), tolerance)
            if self._solved
            else None
        )
        outcome = outcome or _by_sweeps(problem, self._first(problem), Options(tol=tolerance))
        self._slow |= outcome.iterations > _SLOW
        self._solved = [*self._solved[-1:], _Solved(prices, outcome, tolerance)]
        return problem, outcome

    def _warm(
        self, problem: ContinuousProblem, start: Mapping[str, Any], tolerance: float
    ) -> EulerIterate | None:
        if not self._slow:
            with suppress(SolutionError):
                return _by_sweeps(problem, start, Options(tol=tolerance, max_iterations=2 * _SLOW))
        self._slow = True
        with suppress(SolutionError):
            rough = _by_sweeps(problem, start, Options(iterations=5))
            rule = converged(rough.rule, problem.mesh.points, following, tolerance)
            if np.mean(rule.active == FAILED) <= np.mean(rough.rule.active == FAILED) + 0.005:
                return rough._replace(rule=rule, converged=True, residual=_residual(rule))
        return None

    def _foreseen(self, problem: ContinuousProblem, prices: np.ndarray) -> dict[str, np.ndarray]:
        """The policy on the line through the last two, where it is nearest to these prices."""
        older, newer = self._solved[0], self._solved[-1]
        rule = newer.outcome.rule
        tables, before = rule.tables, older.outcome.rule.tables
        move = newer.prices - older.prices
        if older.outcome.rule.mesh.shape == rule.mesh.shape and move.any():
            weight = np.clip((prices - newer.prices) @ move / (move @ move), -1, 0.3)
            tables = {x: table + weight * (table - before[x]) for x, table in tables.items()}
        return carried_over(rule.mesh, tables, problem.mesh)

    def _first(self, problem: ContinuousProblem) -> dict[str, Any]:
        economy, mesh = problem.economy, problem.mesh
        levels = zip((*problem.states, *map(sym, economy.shocks)), mesh.points.T, strict=True)
        anchors = {name: (problem.axes[name][0],) * 2 for name in assets(economy)}
        values = {**problem.constants, **dict(levels)}
        plan = first_plan(economy, values, self._usual, anchors, problem.discount)
        return {name: np.broadcast_to(level, len(mesh.points)) for name, level in plan.items()}
