"""`vfi-continuous`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.numerics import splines
from saddlepath.solvers.continuous import refinement
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.continuous.solution import BellmanSolution
from saddlepath.solvers.continuous.starts import carried_over, linear_policy, linear_solution
from saddlepath.solvers.options import Options
from saddlepath.solvers.value_iteration.iteration import (
    ValueIterate,
    backward_induction,
    value_iteration,
)
from saddlepath.solvers.value_iteration.natural_limit import natural_limit
from saddlepath.solvers.value_iteration.search import BellmanProblem, Maxima


def found_by(agent: BellmanProblem, mesh: Mesh, plan: Maxima) -> tuple[Any, dict[str, np.ndarray]]:
    """The value and the choices, over the nodes of `mesh`."""
    economy = agent.frame.economy
    value, *tables = plan.reported(economy, mesh)
    return value, dict(zip(economy.choices, tables, strict=True))


def _solve_again(
    agent: BellmanProblem, last: ValueIterate, mesh: Mesh, options: Options
) -> ValueIterate:
    if agent.frame.setting.horizon:
        return backward_induction(agent, mesh, options)
    value, policy = found_by(agent, last.mesh, last.plan)
    # The spline keeps the value smooth, and its holes are found afresh.
    value = np.where(np.isfinite(value[0]), value[0], np.nan).reshape(*last.mesh.sizes, -1, 1)
    columns = np.arange(len(mesh.points))[:, None] % value.shape[-2]
    start = splines.evaluate(
        last.mesh.spline(value), mesh.points, (columns, np.ones(columns.shape))
    )
    guess = carried_over(last.mesh, policy, mesh)
    again = value_iteration(agent, mesh, guess, np.nan_to_num(start), options)
    return again._replace(iterations=last.iterations + again.iterations)


def _wider(agent: BellmanProblem, outcome: ValueIterate) -> Mesh | None:
    """A range that the user did not give must not hold the policy back."""
    _, policy = found_by(agent, outcome.mesh, outcome.plan)
    reached = []
    for name, (low, high) in agent.limits.items():
        stock, push = policy[name], 1e-6 * (high - low) * (name not in agent.frame.model.grids)
        reached.append(np.r_[stock[stock < low + push] - push, stock[stock > high - push] + push])
    return refinement.extended(outcome.mesh, reached)


def _toward_pole(agent: BellmanProblem, settles: bool) -> Mesh:
    """With no steady state to hold it, a stock may slide for ever to the lowest that it can."""
    mesh = agent.frame.mesh
    if len(mesh.grids) != 1:
        return mesh
    bottom, pole = mesh.grids[0][0], natural_limit(agent)
    if pole is not None and pole >= bottom:
        # The node beside this pole can be kept for ever, so the feasible set may end there.
        walled = agent.frame.stocks[0] in agent.frame.model.grids
        mesh = replace(mesh, soft=not walled, pole=pole if pole > bottom else None)
        return refinement.graded(mesh, pole, 1.1, 1e-8)
    return refinement.graded(mesh, 0.0, 1.1, 1e-7) if bottom == 0 and not settles else mesh


def _solved(
    frame: ContinuousProblem, options: Options
) -> tuple[BellmanProblem, ValueIterate, bool]:
    """The outcome, with the agent that it belongs to and whether the start was linear."""
    mesh, rounds = frame.mesh, frame.rounds(options)
    agent, guess = BellmanProblem(frame, mesh.grids), {}
    if not frame.setting.horizon:
        linear = linear_solution(frame)
        mesh = _toward_pole(agent, linear is not None) if rounds else mesh
        guess = linear_policy(frame, linear, mesh)
        outcome = value_iteration(agent, mesh, guess, None, options)
    elif options.iterations:
        raise InputError("a finite horizon takes one sweep a period. Leave out iterations.")
    else:
        outcome = backward_induction(agent, mesh, options)
    # After a failure the last outcome stands, and the notes and the warnings describe that.
    with suppress(SolutionError):
        for _ in range(rounds):
            if not outcome.mesh.soft or (wider := _wider(agent, outcome)) is None:
                break
            freer = BellmanProblem(frame, wider.grids)
            agent, outcome = freer, _solve_again(freer, outcome, wider, options)
    with suppress(SolutionError):
        for _ in range(rounds):
            tables = np.moveaxis(outcome.expected, 0, -1)
            if (finer := refinement.refined(outcome.mesh, tables, None, len(frame.stocks))) is None:
                break
            outcome = _solve_again(agent, outcome, finer, options)
    return agent, outcome, bool(guess)


def _warn_of_edges(agent: BellmanProblem, policy: Mapping[str, np.ndarray]) -> None:
    inherited, shape = agent.frame.columns(agent.frame.mesh), agent.frame.mesh.shape
    for name, limits in agent.limits.items():
        nodes, stock = agent.grids[name], policy[name]
        for side, limit in zip(("bottom", "top"), limits, strict=True):
            there = np.abs(stock - limit) <= 1e-10 * (nodes[-1] - nodes[0])
            # An empty stock that yields nothing to spend is not being held back.
            idle = np.any([np.abs(x) < 1e-9 for key, x in policy.items() if key != name], axis=0)
            idle |= len(policy) == 1 and limit == 0
            there &= ~(idle & (np.reshape(inherited[name], shape) == limit))
            if count := np.count_nonzero(there):
                grid = agent.frame.model.grids.get(name)
                warn(
                    f"the policy for {name} is at the {side} of its grid, {limit:g}, in {count:,} "
                    f"of {stock.size:,} states, where no constraint holds it. Widen the grid, "
                    "or state the limit in subject_to.",
                    grid.place if grid else None,
                )


def _warn_of_slide(agent: BellmanProblem, outcome: ValueIterate) -> None:
    """In the cell beside a pole the value is a guess, which an endless slide magnifies."""
    value, policy = found_by(agent, outcome.mesh, outcome.plan)
    for axis, name in enumerate(agent.frame.stocks):
        nodes = outcome.mesh.grids[axis]
        lowest = outcome.mesh.points[np.isfinite(value[0]), axis].min()
        coarse = lowest == nodes[1] > nodes[0] + 1e-4 * (nodes[-1] - nodes[0])
        if outcome.mesh.soft and coarse and (policy[name] < lowest).any():
            warn(
                f"{name} slides toward {nodes[0]:g}, where there is no feasible plan, so the "
                "policy may be off by a few grid steps. Put more points there, with curvature."
            )


def _notes(agent: BellmanProblem, outcome: ValueIterate, linear: bool) -> list[str]:
    frame = agent.frame
    notes = [
        "Backward induction, which leaves no iteration error. Interpolation error is not bounded."
        if frame.setting.horizon
        else "Value iteration with Howard steps, from "
        f"{'the linear solution' if linear else 'a policy that stays put'}."
        " The error bound is beta/(1 - beta) times the last change in the value: it is for "
        "stopping early, and leaves out interpolation error, which `accuracy` measures.",
        *frame.interpolation_notes(outcome.mesh, np.moveaxis(outcome.expected, 0, -1), None),
        "The problem is proved concave, so each maximum is the global one."
        if agent.concave
        else f"Concavity was not proved, so each maximum is the best from {outcome.starts} starts "
        "for each free choice and from the neighbouring states' choices.",
    ]
    if agent.gridded:
        notes.append(f"Chosen on their grids: {', '.join(agent.gridded)}.")
    return notes


def solve_by_value(frame: ContinuousProblem, options: Options) -> BellmanSolution:
    agent, outcome, linear = _solved(frame, options)
    mesh = outcome.mesh

    def on_grid(plan: Maxima) -> dict[str, Any]:
        value, policy = found_by(agent, mesh, plan)
        tables = {name: frame.own_nodes(mesh, table) for name, table in policy.items()}
        return {"value": frame.own_nodes(mesh, value), "policy": tables}

    found = on_grid(
        outcome.plan if frame.setting.horizon else Maxima(*(x[0] for x in outcome.plan))
    )
    notes = _notes(agent, outcome, linear)
    if dead := np.count_nonzero(np.isnan(found["value"])):
        notes.append(f"States with no feasible plan: {dead:,}.")
    if outcome.converged:
        _warn_of_edges(agent, found["policy"])
    if outcome.converged and not frame.setting.horizon:
        _warn_of_slide(agent, outcome)
    return BellmanSolution(
        **frame.common(mesh),
        **found,
        converged=outcome.converged,
        iterations=outcome.iterations,
        error_bound=outcome.error_bound,
        notes=notes,
        trace=[on_grid(plan) | {"distance": distance} for plan, distance in outcome.trace],
        starts=outcome.plan.x,
        active=outcome.plan.active,
        expected=outcome.expected,
        discount=frame.setting.discount,
        limits=agent.limits,
        gridded=agent.gridded,
        menu=agent.menu,
        concave=agent.concave,
        soft=mesh.soft,
    )
