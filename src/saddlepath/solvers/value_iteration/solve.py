"""`vfi-continuous`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.compiler.kernel import using
from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import COMPARISONS, symbols, walk
from saddlepath.model.model import Model
from saddlepath.numerics import maximum_kernels, spline_kernels, splines
from saddlepath.solvers.continuous import refinement
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.continuous.starts import carried_over, linear_policy, linear_solution
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.discretization import whole_numbers
from saddlepath.solvers.divisors import naming_divisors
from saddlepath.solvers.grid_ends import report_end
from saddlepath.solvers.options import Options
from saddlepath.solvers.value_iteration.iteration import (
    ValueIterate,
    backward_induction,
    value_iteration,
)
from saddlepath.solvers.value_iteration.natural_limit import natural_limit, pole_at
from saddlepath.solvers.value_iteration.recursion import Pole
from saddlepath.solvers.value_iteration.search import BellmanProblem, Maxima
from saddlepath.solvers.value_iteration.solution import BellmanSolution
from saddlepath.text import Caveat, Text


def found_by(agent: BellmanProblem, mesh: Mesh, plan: Maxima) -> tuple[Any, dict[str, np.ndarray]]:
    """The value and the choices, over the nodes of `mesh`."""
    economy = agent.problem.economy
    value, *tables = plan.reported(economy, mesh)
    named: dict[str, Any] = dict.fromkeys(economy.value_functions, value)
    return value, dict(zip(economy.choices, tables, strict=True)) | named


def _likeliest(outcome: ValueIterate) -> Maxima:
    """The plan of the likeliest alternative, with an axis of periods first."""
    index = outcome.alternatives.out[..., :1].argmax(axis=1, keepdims=True)
    out = np.take_along_axis(outcome.alternatives.out, index, axis=1)[:, 0]
    return outcome.plan._replace(out=out)


def _solve_again(
    agent: BellmanProblem, last: ValueIterate, mesh: Mesh, options: Options
) -> ValueIterate:
    if agent.problem.horizon:
        return backward_induction(agent, mesh, options)
    value, policy = found_by(agent, last.mesh, last.plan)
    value = np.where(np.isfinite(value[0]), value[0], np.nan).reshape(*last.mesh.sizes, -1, 1)
    if pole := agent.pole:
        value = (pole.ceiling - value) ** (-1 / pole.order)
    # The spline keeps the value smooth, and its infeasible nodes are found afresh.
    columns = np.arange(len(mesh.points))[:, None] % value.shape[-2]
    start = splines.evaluate(
        last.mesh.spline(value), mesh.points, (columns, np.ones(columns.shape))
    )
    if pole:
        start = np.where(start > 0, pole.ceiling - start**-pole.order, -np.inf)
    elif agent.recursion.discount is None:
        # Extrapolation must not leave the recursion's domain.
        start = np.nan_to_num(start).clip(np.nanmin(value), np.nanmax(value))
    guess = carried_over(last.mesh, policy, mesh)
    again = value_iteration(agent, mesh, guess, start if pole else np.nan_to_num(start), options)
    iterations = last.iterations + again.iterations
    return again._replace(iterations=iterations, trace=last.trace + again.trace)


def _wider(agent: BellmanProblem, outcome: ValueIterate) -> Mesh | None:
    """A range that the user did not give must not hold the policy back."""
    _, policy = found_by(agent, outcome.mesh, _likeliest(outcome))
    reached = []
    for name, (low, high) in agent.limits.items():
        stock, push = policy[name], 1e-6 * (high - low) * (name not in agent.problem.model.grids)
        reached.append(np.r_[stock[stock < low + push] - push, stock[stock > high - push] + push])
    return refinement.extended(outcome.mesh, reached)


def _toward_pole(agent: BellmanProblem, settles: bool) -> tuple[Mesh, Pole | None]:
    """With no steady state to hold it, a stock may slide for ever to the lowest that it can."""
    mesh = agent.problem.mesh
    if len(mesh.grids) != 1 or mesh.discrete:
        return mesh, None
    bottom, pole = mesh.grids[0][0], natural_limit(agent)
    if pole is not None and pole >= bottom:
        # The node beside this pole can be kept for ever, so the feasible set may end there.
        walled = agent.problem.stocks[0] in agent.problem.model.grids
        mesh = replace(mesh, soft=not walled, pole=pole if pole > bottom else None)
        return refinement.graded(mesh, pole, 1.1, 1e-8), None if settles else pole_at(agent, pole)
    if bottom == 0 and not (settles or agent.recursion.is_positive):
        return refinement.graded(mesh, 0.0, 1.1, 1e-7), pole_at(agent, 0.0)
    return mesh, None


def _stationary(
    agent: BellmanProblem, options: Options
) -> tuple[BellmanProblem, ValueIterate, bool]:
    problem, linear = agent.problem, linear_solution(agent.problem)
    mesh, pole = _toward_pole(agent, linear is not None)
    if pole:
        coarse = replace(problem.mesh, pole=mesh.pole)
        if problem.rounds(options):
            coarse = refinement.graded(coarse, pole.level, 2.0, 1e-4)
        with suppress(SolutionError):
            if pole.level in coarse.grids[0][:-1]:
                exact = BellmanProblem(problem, problem.mesh.grids, pole)
                return exact, value_iteration(exact, coarse, {}, None, options), False
    mesh = mesh if problem.rounds(options) else problem.mesh
    guess = linear_policy(problem, linear, mesh)
    outcome = value_iteration(agent, mesh, guess, None, options)
    if pole and outcome.converged:
        warn(
            Text(
                "the value has a pole at {name} = {level:g}, which the spline follows only "
                "roughly, so the policy may be off by a percent.",
                name=problem.stocks[0],
                level=pole.level,
            ),
            remedy=Text("Compare it with time-iteration."),
        )
    return agent, outcome, bool(guess)


def _solved(
    problem: ContinuousProblem, options: Options
) -> tuple[BellmanProblem, ValueIterate, bool]:
    """The outcome, with the agent that it belongs to and whether the start was linear."""
    mesh, rounds = problem.mesh, problem.rounds(options)
    agent, linear = BellmanProblem(problem, mesh.grids), False
    if not problem.horizon:
        agent, outcome, linear = _stationary(agent, options)
    elif options.iterations:
        raise InputError(
            "a finite horizon takes one sweep a period.", remedy="Leave out iterations."
        )
    else:
        outcome = backward_induction(agent, mesh, options)
    # After a failure the last outcome stands, and the notes and the warnings describe that.
    with suppress(SolutionError):
        for _ in range(rounds):
            if not outcome.mesh.soft or (wider := _wider(agent, outcome)) is None:
                break
            freer = BellmanProblem(problem, wider.grids, agent.pole)
            agent, outcome = freer, _solve_again(freer, outcome, wider, options)
    with suppress(SolutionError):
        for _ in range(0 if agent.stays_on_nodes else rounds):
            tables = np.moveaxis(outcome.expected, 0, -1)
            if (
                finer := refinement.refined(outcome.mesh, tables, None, len(problem.stocks))
            ) is None:
                break
            outcome = _solve_again(agent, outcome, finer, options)
    return agent, outcome, linear


def _report_ends(agent: BellmanProblem, policy: Mapping[str, np.ndarray]) -> list[str]:
    notes = []
    inherited, shape = agent.problem.columns(agent.problem.mesh), agent.problem.mesh.shape
    for name, limits in agent.limits.items():
        if name in agent.gridded:
            continue
        nodes, stock = agent.grids[name], policy[name]
        for limit in limits:
            there = np.abs(stock - limit) <= 1e-10 * (nodes[-1] - nodes[0])
            # An empty stock that yields nothing to spend is not being held back.
            idle = np.any([np.abs(x) < 1e-9 for key, x in policy.items() if key != name], axis=0)
            idle |= len(policy) == 1 and limit == 0
            there &= ~(idle & (np.reshape(inherited[name], shape) == limit))
            if (count := int(there.sum())) and agent.may_pass(name, limit):
                notes += report_end(agent.problem.model, name, nodes, limit, count, stock.size)
    return notes


def _warn_of_slide(agent: BellmanProblem, outcome: ValueIterate) -> None:
    """In the cell beside a pole the value is a guess, which an endless slide magnifies."""
    value, policy = found_by(agent, outcome.mesh, outcome.plan)
    for axis, name in enumerate(agent.problem.stocks):
        nodes = outcome.mesh.grids[axis]
        lowest = outcome.mesh.points[np.isfinite(value[0]), axis].min()
        coarse = lowest == nodes[1] > nodes[0] + 1e-4 * (nodes[-1] - nodes[0])
        if outcome.mesh.soft and coarse and (policy[name] < lowest).any():
            warn(
                Text(
                    "{name} keeps falling toward {low:g}, where there is no feasible plan, so the "
                    "policy may be off by a few grid steps.",
                    name=name,
                    low=nodes[0],
                ),
                remedy=Text("Put more points there, with curvature."),
            )


def _warn_of_jumps(agent: BellmanProblem) -> None:
    """A step that no continuous choice crosses is in the value itself, and no spline has one."""
    problem, known = agent.problem, agent.at_combinations
    stocks = {s for s in problem.states if s.name in problem.stocks and s.name not in agent.gridded}
    for step in walk(problem.economy.problem_expressions):
        if step.op not in COMPARISONS or stocks.isdisjoint(used := symbols(step)):
            continue
        if all(s in known or s.name in known for s in used) and np.ptp(1.0 * evaluate(step, known)):
            warn(
                Text(
                    "the step {step} makes the value jump. vfi-continuous smooths the jump, so "
                    "the value and the choices near it may be wrong.",
                    step=step,
                ),
                problem.economy.place("problem"),
                remedy=Text("Compare it with vfi."),
            )


def _warn_of_fractions(agent: BellmanProblem, policy: Mapping[str, np.ndarray]) -> None:
    """A grid such as [0, 1, 2, 3] may be meant as a count."""
    grids = agent.problem.model.grids
    for name, nodes in agent.grids.items():
        if (
            name in grids
            and whole_numbers(grids[name])
            and (np.diff(nodes) == 1).sum() >= len(grids[name].parts) - 1
            and (abs(policy[name] - policy[name].round()) > 1e-6).any()
        ):
            warn(
                Text(
                    "the grid for {name} lists whole numbers, but vfi-continuous also chooses "
                    "values between them.",
                    name=name,
                ),
                grids[name].place,
                remedy=Text("To allow only the listed values, use vfi."),
            )


def _notes(agent: BellmanProblem, outcome: ValueIterate, linear: bool) -> list[str]:
    problem = agent.problem
    origin = Text("the linear solution") if linear else Text("a policy that stays put")
    notes: list[str] = [
        Text(
            "Backward induction, which leaves no iteration error. Interpolation error is not "
            "bounded."
        )
        if problem.horizon
        else Text(
            "Value iteration with Howard steps, from {origin}. The error bound is the last change "
            "in the value. It does not bound the error, since this recursion is not known to "
            "contract at a given rate.",
            origin=origin,
        )
        if agent.modulus is None
        else Text(
            "Value iteration with Howard steps, from {origin}. The error bound is beta/(1 - beta) "
            "times the last change in the value: it is for stopping early, and leaves out "
            "interpolation error, which `accuracy` measures.",
            origin=origin,
        ),
        *problem.interpolation_notes(outcome.mesh, np.moveaxis(outcome.expected, 0, -1), None),
        Caveat("The problem is proved concave, so each maximum is the global one.")
        if agent.concave
        else Caveat(
            "Concavity was not proved, so each maximum is the best from {starts} starts for each "
            "free choice and from the neighbouring states' choices.",
            starts=outcome.starts,
        ),
    ]
    if agent.bellman.on_thresholds:
        notes.append(Text("Each step in a continuous choice was solved in each of its branches."))
    if agent.taste:
        notes.append(
            Text(
                "The value and the policy are means over the taste shocks on {name}.",
                name=agent.taste.choice,
            )
        )
    if agent.gridded:
        notes.append(Text("Chosen on their grids: {names}.", names=", ".join(agent.gridded)))
    return notes


def _solution(problem: ContinuousProblem, options: Options) -> BellmanSolution:
    agent, outcome, linear = _solved(problem, options)
    mesh = outcome.mesh

    def shown(plan: Maxima) -> Maxima:
        return plan if problem.horizon else Maxima(*(part[0] for part in plan))

    def on_grid(mesh: Mesh, plan: Maxima) -> dict[str, Any]:
        value, policy = found_by(agent, mesh, plan)
        tables = {name: problem.own_nodes(mesh, table) for name, table in policy.items()}
        return {"value": problem.own_nodes(mesh, value), "policy": tables}

    def by_name(plan: Maxima) -> dict[str, np.ndarray]:
        policy = found_by(agent, mesh, plan)[1]
        return {name: policy[name].reshape(-1, *mesh.shape) for name in problem.economy.choices}

    found = on_grid(mesh, shown(outcome.plan))
    notes = _notes(agent, outcome, linear)
    if infeasible := np.count_nonzero(np.isnan(found["value"])):
        notes.append(Caveat("States with no feasible plan: {infeasible:,}.", infeasible=infeasible))
    if outcome.converged:
        likeliest = on_grid(mesh, shown(_likeliest(outcome)))["policy"]
        notes += _report_ends(agent, {name: likeliest[name] for name in problem.economy.choices})
        _warn_of_fractions(agent, likeliest)
    if not agent.stays_on_nodes:
        _warn_of_jumps(agent)
    if outcome.converged and not (problem.horizon or agent.pole or agent.recursion.is_positive):
        _warn_of_slide(agent, outcome)
    return BellmanSolution(
        **problem.common(mesh),
        **found,
        converged=outcome.converged,
        iterations=outcome.iterations,
        error_bound=outcome.error_bound,
        notes=notes,
        trace=[on_grid(on, plan) | {"distance": change} for on, plan, change in outcome.trace],
        nodes=mesh.grids,
        expected_value=outcome.expected[..., 0],
        other_expectations=list(np.moveaxis(outcome.expected, -1, 0)[1:]),
        pole=agent.pole and agent.pole._asdict(),
        choices=by_name(outcome.plan),
        by_alternative=[
            by_name(Maxima(*(part[:, i] for part in outcome.alternatives)))
            for i in range(outcome.alternatives.out.shape[1] if agent.taste else 0)
        ],
        limits=agent.limits,
        discrete=agent.discrete,
        concave=agent.concave,
        ends_at_node=not mesh.soft,
    )


def solve(model: Model, method: str, options: Options) -> BellmanSolution:
    problem = ContinuousProblem(model, method, options.interpolation)
    # Minus infinity and NaN stand for "no plan" throughout, and are tested for where they matter.
    with (
        np.errstate(all="ignore"),
        using(spline_kernels, maximum_kernels),
        naming_divisors(model.economy),
    ):
        return with_defines(_solution(problem, options), problem)
