"""`time-iteration`, for one agent or for a model given as equations."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.compiler.kernel import using
from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.graph import symbols
from saddlepath.interface import spelled
from saddlepath.model.model import Model
from saddlepath.numerics import grid_kernels, newton_kernels, spline_kernels
from saddlepath.numerics.newton_kernels import FAILED
from saddlepath.solvers.continuous import refinement
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.policy_value import policy_value
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.continuous.starts import linear_policy, linear_solution
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.divisors import naming_divisors
from saddlepath.solvers.options import Options
from saddlepath.solvers.time_iteration import poles
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.from_model import euler_system, value_name, with_multipliers
from saddlepath.solvers.time_iteration.iteration import EulerIterate, time_iteration
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.time_iteration.solution import EulerSolution, rule_record
from saddlepath.solvers.time_iteration.verification import (
    at_nodes,
    certified,
    following,
    require_solved,
    warn_of_exits,
)
from saddlepath.solvers.value_iteration.contraction import NoContraction
from saddlepath.solvers.value_iteration.iteration import value_iteration
from saddlepath.solvers.value_iteration.natural_limit import natural_limit
from saddlepath.solvers.value_iteration.recursion import recursion_of
from saddlepath.solvers.value_iteration.search import BellmanProblem, gridded_choices
from saddlepath.solvers.value_iteration.solve import found_by
from saddlepath.text import Caveat, Text

_EXTENSIONS = 4
# Sweeps of value iteration that make a good enough start.
_STARTING = 40
# The tolerance on a mesh that may not be the last.
_DRAFT = 1e-6


def _check(problem: ContinuousProblem) -> None:
    economy = problem.economy
    if economy.horizon:
        raise InputError(
            Text("time-iteration looks for a policy that is the same in every period."),
            economy.place("problem.horizon"),
            remedy=Text("For a finite horizon, use vfi-continuous."),
        )
    if gridded := gridded_choices(problem):
        raise InputError(
            Text(
                "{gridded} has a grid, so it is a discrete choice with no first-order condition.",
                gridded=gridded[0],
            ),
            problem.model.grids[gridded[0]].place,
            remedy=Text(
                "Use vfi or vfi-continuous, or remove that grid to choose it continuously."
            ),
        )
    if economy.correlations:
        raise InputError(
            Text("time-iteration needs independent shocks."),
            remedy=Text("Use linear or second-order."),
        )


def _is_one_agent(problem: ContinuousProblem) -> bool:
    """Whether the model has a Bellman equation too."""
    if len(problem.economy.problems) != 1:
        return False
    try:
        recursion_of(problem.economy, False)
    except InputError:
        return False
    return True


def system_of(problem: ContinuousProblem) -> EulerSystem:
    economy = problem.economy
    return euler_system(economy, True) if _is_valued(problem) else euler_system(economy)


def _is_valued(problem: ContinuousProblem) -> bool:
    """Whether the value is found with the policy, and not afterwards as a discounted sum."""
    if not _is_one_agent(problem):
        return False
    recursion, economy = recursion_of(problem.economy, False), problem.economy
    varies = not economy.dated.isdisjoint(s.name for s in symbols(recursion.continuation))
    return varies or not recursion.is_plain or bool(economy.value_functions)


def solve_on(
    problem: ContinuousProblem,
    system: EulerSystem,
    mesh: Mesh,
    start: Mapping[str, Any],
    options: Options,
) -> EulerIterate:
    start = with_multipliers(system, problem.constants, start, *mesh.points.T)
    shaped = {name: np.reshape(table, mesh.shape) for name, table in start.items()}
    outcome = time_iteration(system, mesh, problem.constants, shaped, options)
    require_solved(problem, outcome.rule)
    return outcome


def _first_mesh(problem: ContinuousProblem, system: EulerSystem, linear: Any, widen: bool) -> Mesh:
    mesh = problem.mesh
    if linear is not None and widen:
        stocks = [np.array([linear.steady_state[name]]) for name in problem.stocks]
        mesh = refinement.extended(mesh, stocks) or mesh
    # With no steady state, only the lowest feasible stock determines the policy.
    unsettled = linear is None and widen
    if len(mesh.grids) == 1 and _is_one_agent(problem):
        agent, bottom = BellmanProblem(problem, mesh.grids), mesh.grids[0][0]
        limit = natural_limit(agent)
        if limit is not None and (unsettled or limit >= bottom):
            orders = poles.pole_orders(problem, system, limit)
            return replace(refinement.starting_at(mesh, limit), orders=orders)
        # A stock that cannot be kept, such as a cake with no interest, has its limit at zero.
        shrinks = limit is None and linear is None and (bottom == 0 or (unsettled and bottom > 0))
        if shrinks and (orders := poles.pole_orders(problem, system, 0.0)):
            return replace(refinement.starting_at(mesh, 0.0), orders=orders)
    return refinement.down_to_zero(mesh, len(problem.stocks)) if unsettled else mesh


def _first(
    problem: ContinuousProblem, system: EulerSystem, options: Options
) -> tuple[EulerIterate, str]:
    """The first outcome, and what it started from."""
    linear = linear_solution(problem)
    mesh = _first_mesh(problem, system, linear, bool(problem.rounds(options)))
    starts = {Text("the linear solution"): linear_policy(problem, linear, mesh)}
    if mesh.orders and problem.stated.is_sum:
        starts[Text("a plan that runs the stock down")] = poles.running_down(
            problem, mesh, mesh.grids[0][0]
        )
    for origin, start in starts.items():
        try:
            if start:
                return solve_on(problem, system, mesh, start, options), origin
        except SolutionError:
            if options.max_iterations or not _is_one_agent(problem):
                raise
    if not _is_one_agent(problem):
        raise SolutionError(
            Text("time-iteration has no linear solution to start from."),
            remedy=Text(
                "Run {option} to see why.",
                option=spelled("`solve --method linear`", "`solve` with the method linear"),
            ),
        )
    agent, cause = BellmanProblem(problem, mesh.grids), None
    try:
        valued = value_iteration(agent, mesh, {}, None, Options(max_iterations=_STARTING))
    except SolutionError as error:
        cause = error if isinstance(error, NoContraction) else None
        valued = value_iteration(agent, mesh, {}, None, Options(iterations=_STARTING))
    value, start = found_by(agent, mesh, valued.plan)
    start |= {x: value for x in system.unknowns if x == value_name(problem.economy)}
    flat = {name: table[0] for name, table in start.items()}
    try:
        return solve_on(problem, system, mesh, flat, options), Text("value iteration")
    except SolutionError as error:
        raise cause or error from None


def _unsolved(outcome: EulerIterate) -> int:
    return int(np.count_nonzero(outcome.rule.active == FAILED))


def adapted(problem: ContinuousProblem, outcome: EulerIterate, options: Options) -> EulerIterate:
    """Solves again on wider and then on finer meshes, for as long as that is called for."""
    stocks, rounds = len(problem.stocks), problem.rounds(options)

    def wider(rule: DecisionRule) -> Mesh | None:
        return refinement.extended(rule.mesh, list(following(rule).T[:stocks]))

    def finer(rule: DecisionRule) -> Mesh | None:
        scale = rule.transform.scale(rule.transformed)
        return refinement.refined(rule.mesh, rule.transformed, scale, stocks)

    def again(last: EulerIterate, mesh: Mesh, options: Options) -> EulerIterate:
        start = dict(zip(last.rule.system.unknowns, last.rule.solve(mesh.points)[0].T, strict=True))
        new = solve_on(problem, last.rule.system, mesh, start, options)
        iterations = last.iterations + new.iterations
        return new._replace(iterations=iterations, trace=last.trace + new.trace)

    limit = options.max_iterations or 100 + 3 * outcome.iterations
    draft, rough = outcome, Options(max(options.tol or 0, _DRAFT), limit, trace=options.trace)
    # After a failure the last outcome stands, and the notes and the warnings describe that.
    for change in (wider, finer):
        with suppress(SolutionError):
            for _ in range(rounds if change is finer else min(rounds, _EXTENSIONS)):
                if (mesh := change(draft.rule)) is None:
                    break
                trial = again(draft, mesh, rough)
                if change is wider and _unsolved(trial) > 1.5 * _unsolved(draft):
                    break
                draft = trial
    with suppress(SolutionError):
        return outcome if draft is outcome else again(draft, draft.rule.mesh, options)
    return outcome


def _value(problem: ContinuousProblem, rule: DecisionRule) -> np.ndarray | None:
    if not _is_one_agent(problem):
        return None
    if _is_valued(problem):
        table = rule.tables.get(value_name(problem.economy))
        return None if table is None else np.where(np.isnan(table), -np.inf, table).ravel()
    reward = at_nodes(rule, [problem.economy.expand(problem.stated.objective)])[:, 0]
    return policy_value(rule.mesh, problem.discount, reward, following(rule))


def _for_report(problem: ContinuousProblem, outcome: EulerIterate, fine: bool) -> EulerIterate:
    """With all of the user's nodes, and if `fine` with enough to value a slide toward a pole."""
    rule, mesh = outcome.rule, outcome.rule.mesh
    if len(mesh.grids) != 1:
        return outcome
    (nodes,), failed = mesh.grids, (rule.active == FAILED).reshape(mesh.sizes[0], -1)
    mesh = problem.mesh.with_grids([np.union1d(nodes, problem.mesh.grids[0])])
    sinking = following(rule).reshape(failed.shape)[1] < nodes[1]
    if fine and np.isnan(rule.transformed[0]).all() and not failed[1].any() and sinking.any():
        # The value is steeper the higher the pole's order, and needs narrower cells.
        ratio = 1 + 0.05 / max(2.5, *rule.mesh.orders, 0)
        mesh = refinement.graded(mesh, nodes[0], ratio, 1e-8)
    if mesh.sizes == rule.mesh.sizes and not rule.mesh.pinned:
        return outcome
    return outcome._replace(rule=poles.relaid(rule, mesh))


def _solution(problem: ContinuousProblem, options: Options) -> EulerSolution:
    _check(problem)
    outcome, origin = _first(problem, system_of(problem), options)
    outcome = _for_report(
        problem, adapted(problem, outcome, options), bool(problem.rounds(options))
    )
    return euler_solution(problem, outcome, origin)


def euler_solution(problem: ContinuousProblem, outcome: EulerIterate, origin: str) -> EulerSolution:
    """`origin` says what the iteration started from."""
    rule, mesh = outcome.rule, outcome.rule.mesh
    value = _value(problem, rule)
    notes: list[str] = [
        Text(
            "Time iteration by {technique}, with Anderson's acceleration, from {origin}. The error "
            "bound is the relative change in the expectations in the last sweep: a residual, which "
            "leaves out interpolation error. `accuracy` measures that.",
            technique=outcome.technique,
            origin=origin,
        ),
        *problem.interpolation_notes(
            mesh, rule.transformed, rule.transform.scale(rule.transformed)
        ),
    ]
    if outcome.converged:
        notes += [certified(problem, rule, value)] if _is_one_agent(problem) else []
        warn_of_exits(problem, rule)
    if unsolved := np.count_nonzero(problem.own_nodes(mesh, rule.active == FAILED)):
        notes.append(
            Caveat(
                "States where the conditions have no solution, as with no feasible plan: "
                "{unsolved:,}.",
                unsolved=unsolved,
            )
        )

    solved = mesh.points[rule.active != FAILED, : len(mesh.grids)]
    if (
        value is not None
        and (following(rule) < solved.min(axis=0) - 1e-9 * np.ptp(solved, 0)).any()
    ):
        notes.append(
            Text("A stock falls below the lowest solved node, so the value near it is rough.")
        )

    def on_grid(rule: DecisionRule) -> dict[str, np.ndarray]:
        own, names = problem.mesh, problem.economy.endogenous
        if all(np.isin(a, b).all() for a, b in zip(own.grids, rule.mesh.grids, strict=True)):
            tables = rule.tables
            return {x: problem.own_nodes(rule.mesh, tables[x].ravel()) for x in names}
        tables = rule.at(*own.points.T)
        return {x: tables[x].reshape(own.shape) for x in names}

    shown, later = None, None
    if value is not None:
        shown = problem.own_nodes(mesh, np.where(np.isfinite(value), value, np.nan))
        later = None if _is_valued(problem) else problem.discount * mesh.expect(value[:, None])
    return EulerSolution(
        **problem.common(mesh),
        value=shown,
        policy=on_grid(rule),
        converged=outcome.converged,
        iterations=outcome.iterations,
        error_bound=outcome.residual,
        notes=notes,
        trace=[{"value": None, "policy": on_grid(r), "distance": d} for r, d in outcome.trace],
        decision_rule=rule_record(rule, later),
    )


def solve(model: Model, method: str, options: Options) -> EulerSolution:
    problem = ContinuousProblem(model, method, options.interpolation)
    # Minus infinity and NaN stand for "no plan" throughout, and are tested for where they matter.
    with (
        np.errstate(all="ignore"),
        using(spline_kernels, newton_kernels, grid_kernels),
        naming_divisors(model.economy),
    ):
        return with_defines(_solution(problem, options), problem)
