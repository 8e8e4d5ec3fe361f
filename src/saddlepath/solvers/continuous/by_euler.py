"""`time-iteration`, for one agent or for a model given as equations."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.model.expr import symbols
from saddlepath.solvers.continuous import mesh, poles
from saddlepath.solvers.continuous.by_value import found_by
from saddlepath.solvers.continuous.dynamics import Dynamics
from saddlepath.solvers.continuous.euler import dynamics_of, with_multipliers
from saddlepath.solvers.continuous.frame import Frame, written
from saddlepath.solvers.continuous.iteration import Outcome, time_iteration
from saddlepath.solvers.continuous.lattice import Lattice
from saddlepath.solvers.continuous.period import FAILED
from saddlepath.solvers.continuous.rule import Rule
from saddlepath.solvers.continuous.search import Agent, gridded_statics
from saddlepath.solvers.continuous.solution import EulerSolution
from saddlepath.solvers.continuous.starts import linear_policy, linear_solution
from saddlepath.solvers.continuous.valuation import policy_value
from saddlepath.solvers.continuous.value_iteration import value_iteration
from saddlepath.solvers.continuous.verdict import (
    at_nodes,
    certified,
    following,
    require_solved,
    warn_of_exits,
)
from saddlepath.solvers.options import Options

_EXTENSIONS = 4
# Sweeps of value iteration that make a good enough start.
_STARTING = 40
# The tolerance on a lattice that may not be the last.
_DRAFT = 1e-6


def _check(frame: Frame) -> None:
    economy = frame.economy
    if frame.setting.horizon:
        raise InputError(
            "time-iteration looks for a policy that is the same in every period. For a finite "
            "horizon, use vfi-continuous.",
            economy.place("problem.horizon"),
        )
    if gridded := gridded_statics(frame):
        raise InputError(
            f"{gridded[0]} has a grid, so it is a discrete choice with no first-order condition. "
            "Use vfi or vfi-continuous, or remove that grid to choose it continuously.",
            frame.model.grids[gridded[0]].place,
        )
    if economy.correlations:
        raise InputError("time-iteration needs independent shocks. Use linear or second-order.")


def _is_one_agent(frame: Frame) -> bool:
    """Whether the model has a Bellman equation too."""
    leads = any(s.shift > 0 for s in symbols(*written(frame.economy)))
    return frame.economy.problem is not None and not frame.economy.variables and not leads


def solve_on(
    frame: Frame, dynamics: Dynamics, lattice: Lattice, start: Mapping[str, Any], options: Options
) -> Outcome:
    start = with_multipliers(dynamics, frame.constants, start, *lattice.points.T)
    shaped = {name: np.reshape(table, lattice.shape) for name, table in start.items()}
    outcome = time_iteration(dynamics, lattice, frame.constants, shaped, options)
    require_solved(frame, outcome.rule)
    return outcome


def _first_lattice(frame: Frame, linear: Any, widen: bool) -> Lattice:
    lattice, pole = frame.lattice, None
    if len(lattice.grids) == 1 and _is_one_agent(frame):
        pole = poles.natural_limit(Agent(frame, lattice.grids))
    if linear is not None and widen:
        stocks = [np.array([linear.steady_state[name]]) for name in frame.stocks]
        lattice = mesh.extended(lattice, stocks) or lattice
    # With no steady state to hold on to, only the corner at the bottom pins the policy down.
    adrift = linear is None and widen
    if pole is not None and (adrift or pole >= lattice.grids[0][0]):
        return poles.starting_at(lattice, pole)
    return mesh.down_to_zero(lattice, len(frame.stocks)) if adrift else lattice


def _first(frame: Frame, dynamics: Dynamics, options: Options) -> tuple[Outcome, str]:
    """The first outcome, and what it started from."""
    linear = linear_solution(frame)
    lattice = _first_lattice(frame, linear, bool(frame.rounds(options)))
    if start := linear_policy(frame, linear, lattice):
        try:
            return solve_on(frame, dynamics, lattice, start, options), "the linear solution"
        except SolutionError:
            if options.max_iterations or not _is_one_agent(frame):
                raise
    if not _is_one_agent(frame):
        raise SolutionError(
            "time-iteration has no linear solution to start from. Run `solve --method linear` "
            "to see why."
        )
    agent = Agent(frame, lattice.grids)
    try:
        valued = value_iteration(agent, lattice, {}, None, Options(max_iterations=_STARTING))
    except SolutionError:
        valued = value_iteration(agent, lattice, {}, None, Options(iterations=_STARTING))
    _, start = found_by(agent, lattice, valued.plan)
    flat = {name: table[0] for name, table in start.items()}
    return solve_on(frame, dynamics, lattice, flat, options), "value iteration"


def _unsolved(outcome: Outcome) -> int:
    return int(np.count_nonzero(outcome.rule.active == FAILED))


def adapted(frame: Frame, outcome: Outcome, options: Options) -> Outcome:
    """Solves again on wider and then on finer lattices, for as long as that is called for."""
    stocks, rounds = len(frame.stocks), frame.rounds(options)

    def wider(rule: Rule) -> Lattice | None:
        return mesh.extended(rule.lattice, list(following(rule).T[:stocks]))

    def finer(rule: Rule) -> Lattice | None:
        scale = rule.straightening.scale(rule.straightened)
        return mesh.refined(rule.lattice, rule.straightened, scale, stocks)

    def again(last: Outcome, lattice: Lattice, options: Options) -> Outcome:
        start = dict(
            zip(last.rule.dynamics.unknowns, last.rule.solve(lattice.points)[0].T, strict=True)
        )
        new = solve_on(frame, last.rule.dynamics, lattice, start, options)
        return new._replace(iterations=last.iterations + new.iterations)

    limit = options.max_iterations or 100 + 3 * outcome.iterations
    draft, rough = outcome, Options(max(options.tol or 0, _DRAFT), limit)
    # After a failure the last outcome stands, and the notes and the warnings describe that.
    for change in (wider, finer):
        with suppress(SolutionError):
            for _ in range(rounds if change is finer else min(rounds, _EXTENSIONS)):
                if (lattice := change(draft.rule)) is None:
                    break
                trial = again(draft, lattice, rough)
                if change is wider and _unsolved(trial) > 1.5 * _unsolved(draft):
                    break
                draft = trial
    with suppress(SolutionError):
        return outcome if draft is outcome else again(draft, draft.rule.lattice, options)
    return outcome


def _value(frame: Frame, rule: Rule) -> np.ndarray | None:
    if not _is_one_agent(frame):
        return None
    reward = at_nodes(rule, [frame.economy.expand(frame.setting.problem.objective)])[:, 0]
    return policy_value(rule.lattice, frame.setting.discount, reward, following(rule))


def _for_report(frame: Frame, outcome: Outcome, fine: bool) -> Outcome:
    """With all of the user's nodes, and if `fine` with enough to value a slide toward a pole."""
    rule, lattice = outcome.rule, outcome.rule.lattice
    if len(lattice.grids) != 1:
        return outcome
    (nodes,), failed = lattice.grids, (rule.active == FAILED).reshape(lattice.sizes[0], -1)
    lattice = frame.lattice.with_grids([np.union1d(nodes, frame.lattice.grids[0])])
    sinking = following(rule).reshape(failed.shape)[1] < nodes[1]
    if fine and np.isnan(rule.straightened[0]).all() and not failed[1].any() and sinking.any():
        lattice = poles.graded(lattice, nodes[0], 1.02, 1e-8)
    if lattice.sizes == rule.lattice.sizes and not rule.lattice.pinned:
        return outcome
    trace = [(poles.relaid(step, lattice), change) for step, change in outcome.trace]
    return outcome._replace(rule=poles.relaid(rule, lattice), trace=trace)


def solve_by_euler(frame: Frame, options: Options) -> EulerSolution:
    _check(frame)
    outcome, origin = _first(frame, dynamics_of(frame.economy), options)
    outcome = _for_report(frame, adapted(frame, outcome, options), bool(frame.rounds(options)))
    return euler_solution(frame, outcome, origin)


def euler_solution(frame: Frame, outcome: Outcome, origin: str) -> EulerSolution:
    """`origin` says what the iteration started from."""
    rule, lattice = outcome.rule, outcome.rule.lattice
    value = _value(frame, rule)
    notes = [
        f"Time iteration by {outcome.technique}, with Anderson's acceleration, from {origin}. "
        "The error bound is the relative "
        "change in the expectations in the last sweep: a residual, which leaves out "
        "interpolation error. `accuracy` measures that.",
        *frame.interpolation_notes(
            lattice, rule.straightened, rule.straightening.scale(rule.straightened)
        ),
    ]
    if outcome.converged:
        notes += [certified(frame, rule, value)] if _is_one_agent(frame) else []
        warn_of_exits(frame, rule)
    if dead := np.count_nonzero(frame.own_nodes(lattice, rule.active == FAILED)):
        notes.append(
            f"States where the conditions have no solution, as with no feasible plan: {dead:,}."
        )

    solved = lattice.points[rule.active != FAILED, : len(lattice.grids)]
    if (
        value is not None
        and (following(rule) < solved.min(axis=0) - 1e-9 * np.ptp(solved, 0)).any()
    ):
        notes.append("A stock falls below the lowest solved node, so the value near it is rough.")

    def on_grid(rule: Rule) -> dict[str, np.ndarray]:
        tables = rule.tables
        return {x: frame.own_nodes(lattice, tables[x].ravel()) for x in frame.economy.endogenous}

    shown, later = None, None
    if value is not None:
        shown = frame.own_nodes(lattice, np.where(np.isfinite(value), value, np.nan))
        later = frame.setting.discount * lattice.expect(value[:, None])
    return EulerSolution(
        **frame.common(lattice),
        value=shown,
        policy=on_grid(rule),
        converged=outcome.converged,
        iterations=outcome.iterations,
        error_bound=outcome.residual,
        notes=notes,
        trace=[{"value": None, "policy": on_grid(r), "distance": d} for r, d in outcome.trace],
        starts=rule.x,
        active=rule.active,
        signs=rule.straightening.signs,
        powers=rule.straightening.powers,
        straightened=rule.straightened,
        later=later,
    )
