"""Households with shocks of their own, at constant prices.

In a stationary equilibrium the aggregates are numbers, so the household's problem is that of an
economy in which they are parameters. Any global method solves it. Time iteration starts each
trial from the last, and is quick enough to search with.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    certain,
    fold,
    rebuild,
    substitute,
    sym,
    symbols,
)
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.numerics.newton_kernels import FAILED
from saddlepath.numerics.pointwise import typical_sizes
from saddlepath.solvers import methods
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.continuous.starts import carried_over
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.divisors import unbounded_divisor
from saddlepath.solvers.equilibrium.steps import (
    BackwardStep,
    HouseholdGrid,
    Lottery,
    stationary_mass,
    stationary_plan,
)
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.time_iteration.endogenous_grid import EndogenousGrid
from saddlepath.solvers.time_iteration.first_plan import assets, first_plan
from saddlepath.solvers.time_iteration.from_model import value_name, with_multipliers
from saddlepath.solvers.time_iteration.iteration import EulerIterate
from saddlepath.solvers.time_iteration.newton import converged
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.time_iteration.solve import euler_solution, solve_on, system_of
from saddlepath.solvers.time_iteration.verification import following
from saddlepath.text import Text

SMOOTH = "time-iteration"
# Past this many sweeps, as with very patient households, Newton's method is the quicker.
_SLOW = 200


def shock_means(economy: Economy, parameters: Mapping[str, float]) -> dict[str, float]:
    """The levels of the aggregate shocks in a stationary equilibrium."""
    return {name: economy.shocks[name].ar1(parameters).mean for name in economy.aggregate_shocks}


def at_rest(economy: Economy, root: Expr) -> Expr:
    """With all that households share the same at every date."""
    common = {*economy.aggregates, *economy.variables, *economy.aggregate_shocks}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "E" and not any(s.shift for s in symbols(*args)):
            return args[0]
        if node.op == "ss":
            if own := [s for s in symbols(*args) if s.name in economy.own_names]:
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


def kept_positive(economy: Economy) -> list[str]:
    """In a population, a choice such as c in -1/c, which a maximiser would make negative."""
    name = unbounded_divisor(economy) if economy.population else None
    return [name] if name and name not in economy.states else []


def alone(economy: Economy, floored: tuple[str, ...], rewrite: Callable[[Expr], Expr]) -> Economy:
    """The household's own problem, rewritten. The stocks in `floored` stay on their grids."""
    problem = economy.problem
    assert problem is not None
    floors = [Relation(sym(name), ">=", sym(floor_name(name))) for name in floored]
    floors += [Relation(sym(name), ">", ZERO) for name in kept_positive(economy)]
    constraints = (*(relation.map(rewrite) for relation in problem.constraints), *floors)
    root, end = rewrite(problem.right_hand_side), rewrite(problem.terminal)
    return replace(
        economy,
        targets={},
        shocks=economy.own_shocks,
        correlations={},
        problems=(replace(problem, right_hand_side=root, constraints=constraints, terminal=end),),
        population=None,
        defines={},
        aggregates={},
        variables=(),
        equations=(),
    )


@lru_cache(maxsize=32)
def price_taker(economy: Economy, floored: tuple[str, ...] = ()) -> Economy:
    """The household alone, for which all that households share is a parameter."""
    given = [*economy.aggregates, *economy.variables, *economy.aggregate_shocks, *economy.targets]
    given += map(floor_name, floored)
    return replace(
        alone(economy, floored, partial(at_rest, economy)),
        parameters={**economy.parameters, **dict.fromkeys(given, ZERO)},
        defines={name: at_rest(economy, body) for name, body in economy.defines.items()},
    )


def household_model(
    model: Model, values: Mapping[str, float], grids: Mapping[str, Any], floored: tuple[str, ...]
) -> Model:
    """`values` has all that households share, and the calibrated parameters."""
    own = replace(model, economy=price_taker(model.economy, floored))
    own = own.with_grid(**grids).with_parameters(**values)
    bottoms = {floor_name(x): own.grids[x].points(own.parameters)[0] for x in floored}
    return own.with_parameters(**bottoms) if floored else own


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


def _still(root: Expr) -> Expr:
    """With no risk, and with next period like this one."""
    return substitute(certain(root), {s: sym(s.name) for s in symbols(root) if s.shift > 0})


def usual_discount(economy: Economy, levels: Mapping[str, float]) -> float:
    """The discount factor at given levels of the variables, as a guide for a first guess."""
    assert economy.problem is not None
    discount = _still(at_rest(economy, economy.problem.discount))
    level = evaluate(discount, {s: levels.get(s.name, np.nan) for s in symbols(discount)})
    return float(np.clip(np.nan_to_num(level, nan=0.95), 0, 0.9999))


def _lasting_value(economy: Economy, values: Mapping[Any, Any], value: Any) -> Any:
    """Roughly, the value of repeating a period for ever. `value` is a guess."""
    assert economy.problem is not None
    root, name = _still(economy.problem.going_on), economy.problem.value
    for _ in range(200):
        value = evaluate(root, {**values, name: value})
    return value


def _by_sweeps(
    problem: ContinuousProblem, start: Mapping[str, Any], options: Options
) -> EulerIterate:
    return solve_on(problem, system_of(problem), problem.mesh, start, options)


def _residual(rule: DecisionRule) -> float:
    """The largest relative change that one more sweep would make in an expectation."""
    mesh, form = rule.mesh, rule.transform
    period, spline = rule.system.period, form.spline(mesh, rule.transformed)
    numbers, x = period.numbers({**rule.constants, **form.constants}), rule.x.copy()
    out = period.solve(
        numbers, mesh.points, spline, mesh.rows, x, rule.active.copy(), typical_sizes(x)
    )
    image = form.apply(mesh.expect(out))
    return float(np.nanmax(abs(image - rule.transformed) / form.scale(rule.transformed), initial=0))


def _by_endogenous_grid(
    problem: ContinuousProblem, start: Mapping[str, Any], tolerance: float
) -> dict[str, np.ndarray] | None:
    """The tables of the unknowns, if that method applies and converges."""
    system, mesh = system_of(problem), problem.mesh
    if EndogenousGrid.of(system, mesh, problem.constants) is None:
        return None
    grid = HouseholdGrid(mesh)
    start = with_multipliers(system, problem.constants, start, *mesh.points.T)
    step = BackwardStep(system, grid, problem.constants, start)
    found = stationary_plan(grid, step.by_endogenous_grid, step.first, tolerance)
    if found is None:
        return None
    # As in time iteration, the policy solves the conditions at the nodes themselves.
    tables = dict(zip(system.unknowns, map(grid.over_axes, found[1].unknowns), strict=True))
    plan = BackwardStep(system, grid, problem.constants, tables).by_newton(found[0])
    return dict(zip(system.unknowns, map(grid.over_axes, plan.unknowns), strict=True))


def _patched(households: GlobalSolution) -> GlobalSolution:
    """Where there is no plan, as at a natural borrowing limit, stocks go as low as they ever do.

    Nobody chooses such a state, but a lottery can send a trace of mass there.
    """
    policy = dict(households.policy)
    for name in households.states:
        policy[name] = np.where(
            np.isnan(policy[name]), np.fmin.reduce(policy[name], None), policy[name]
        )
    return replace(households, policy=policy)


class _Solved(NamedTuple):
    prices: np.ndarray
    mesh: Mesh
    tables: Mapping[str, np.ndarray]


class Households:
    """Solves the household's problem at one set of prices after another."""

    def __init__(
        self,
        method: str,
        options: Options,
        usual: Mapping[str, float],
        stocks: Mapping[str, float] | None = None,
    ) -> None:
        """With no risk, any distribution is stationary. Everyone then holds the given `stocks`."""
        self.method, self._usual, self._stocks = method, usual, stocks
        self._interpolation = options.interpolation
        self._solved: list[_Solved] = []
        self._slow = False
        self._mass: tuple[HouseholdGrid, Any] | None = None

    def trial(self, model: Model, tolerance: float) -> tuple[GlobalSolution, np.ndarray]:
        """The tables of the choices, and the stationary distribution that they imply."""
        found = _patched(self.policy(model, tolerance))
        if self.method != SMOOTH:
            return found, found.stationary_distribution()
        return found, self._distribution(self._solved[-1].mesh, found)

    def policy(self, model: Model, tolerance: float) -> GlobalSolution:
        """With at least the tables of the choices."""
        if self.method != SMOOTH:
            return self.solution(model, tolerance)
        problem = ContinuousProblem(model, SMOOTH, self._interpolation)
        prices = np.array([*model.parameters.values()])
        start = self._foreseen(problem, prices) if self._solved else self._first(problem)
        tables = _by_endogenous_grid(problem, start, tolerance)
        tables = tables or self._iterate(problem, start, tolerance).rule.tables
        self._solved = [*self._solved[-1:], _Solved(prices, problem.mesh, tables)]
        # A trial is not reported, so it has no count of iterations and no error bound.
        return GlobalSolution(
            model=model,
            method=SMOOTH,
            parameters=model.parameters,
            axes=problem.axes,
            chains=problem.chains,
            value=None,
            policy=tables,
            converged=True,
            iterations=0,
            error_bound=np.nan,
        )

    def _distribution(self, mesh: Mesh, found: GlobalSolution) -> np.ndarray:
        """By forward steps from the last distribution, or if they are slow by a sparse solve."""
        grid = HouseholdGrid(mesh)
        if self._stocks is not None:
            return grid.over_axes(grid.concentrated([self._stocks[x] for x in found.states]))
        lottery = Lottery(grid, [grid.table(found.policy[x]) for x in found.states])
        if self._mass and grid.matches(self._mass[0]):
            start = self._mass[1]
        else:
            start = grid.concentrated(grid.levels[: len(mesh.grids)])
        if (mass := stationary_mass(grid, lottery, start)) is None:
            mass = grid.table(found.stationary_distribution())
        self._mass = grid, mass
        return grid.over_axes(mass)

    def solution(self, model: Model, tolerance: float) -> GlobalSolution:
        """With the value, the defines, and the checks that the method makes."""
        if self.method != SMOOTH:
            found = methods.solve(model, self.method, interpolation=self._interpolation)
            assert isinstance(found, GlobalSolution)
            return found
        problem = ContinuousProblem(model, SMOOTH, self._interpolation)
        start = self._foreseen(problem, np.array([*model.parameters.values()]))
        outcome = self._iterate(problem, start, tolerance)
        return with_defines(euler_solution(problem, outcome, Text("the last trial")), problem)

    def _iterate(
        self, problem: ContinuousProblem, start: Mapping[str, Any], tolerance: float
    ) -> EulerIterate:
        outcome = self._warm(problem, start, tolerance) if self._solved else None
        outcome = outcome or _by_sweeps(problem, self._first(problem), Options(tol=tolerance))
        self._slow |= outcome.iterations > _SLOW
        return outcome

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
        tables, before = newer.tables, older.tables
        move = newer.prices - older.prices
        if older.mesh.shape == newer.mesh.shape and move.any():
            weight = np.clip((prices - newer.prices) @ move / (move @ move), -1, 0.3)
            tables = {x: table + weight * (table - before[x]) for x, table in tables.items()}
        return carried_over(newer.mesh, tables, problem.mesh)

    def _first(self, problem: ContinuousProblem) -> dict[str, Any]:
        economy, mesh = problem.economy, problem.mesh
        levels = zip((*problem.states, *map(sym, economy.shocks)), mesh.points.T, strict=True)
        anchors = {name: (problem.axes[name][0],) * 2 for name in assets(economy)}
        values = {**problem.constants, **dict(levels)}
        plan = first_plan(
            economy,
            values,
            self._usual,
            anchors,
            usual_discount(economy, {**self._usual, **problem.parameters}),
        )
        if (name := value_name(economy)) in system_of(problem).unknowns:
            plan[name] = _lasting_value(
                economy, values | {sym(x): c for x, c in plan.items()}, self._usual.get(name, 1.0)
            )
        return {name: np.broadcast_to(level, len(mesh.points)) for name, level in plan.items()}
