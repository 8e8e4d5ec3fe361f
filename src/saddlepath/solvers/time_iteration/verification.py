"""Whether a solution of the conditions is feasible, stays on its grid, and is optimal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from saddlepath.errors import GridEdgeWarning, SolutionError, warn
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym
from saddlepath.numerics import splines
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.solvers.continuous import refinement
from saddlepath.solvers.continuous.policy_value import variation
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.value_iteration.contraction import require_contraction
from saddlepath.solvers.value_iteration.iteration import policy_step, widened
from saddlepath.solvers.value_iteration.search import BellmanProblem, first_choices
from saddlepath.text import Caveat, Text


def at_nodes(rule: DecisionRule, roots: list[Expr]) -> np.ndarray:
    """A column for each root."""
    mesh, system = rule.mesh, rule.system
    values = {**rule.constants, **dict(zip(system.inputs, mesh.points.T, strict=True))}
    values |= {sym(name): table.ravel() for name, table in rule.tables.items()}
    out = np.empty((len(mesh.points), len(roots)))
    for j, level in enumerate(evaluate_all(roots, values)):
        out[:, j] = level
    out[rule.active == FAILED] = np.nan
    return out


def following(rule: DecisionRule) -> np.ndarray:
    return at_nodes(rule, list(rule.system.following))


def _among_holes(rule: DecisionRule, deep: bool) -> np.ndarray:
    """The solved nodes that lead to a cell with an unsolved corner or, if `deep`, with no other."""
    mesh, failed = replace(rule.mesh, soft=deep), rule.active == FAILED
    blank = mesh.expect(np.where(failed, np.nan, 0.0)[:, None])
    if not deep:
        for axis in range(len(mesh.grids)):
            # A lone hole at the bottom is a pole, and its place is known.
            first, second = np.moveaxis(blank, axis, 0)[:2]
            first[:] = second
    spline = mesh.value_spline(blank)
    later = splines.evaluate(spline, np.nan_to_num(following(rule)), mesh.rows)
    return ~failed & (later == -np.inf)


def require_solved(problem: ContinuousProblem, rule: DecisionRule) -> None:
    """Nodes with no solution must lie along the grid's edge, and no plan may lead to them."""
    mesh = rule.mesh
    failed = (rule.active == FAILED).reshape(mesh.shape)
    if not failed.any():
        return
    inner = failed.copy()
    for axis in range(len(mesh.grids)):
        inner &= ~np.logical_and.accumulate(failed, axis)
        inner &= ~np.flip(np.logical_and.accumulate(np.flip(failed, axis), axis), axis)
    lost = inner.ravel() | _among_holes(rule, True)
    if lost.any():
        raise SolutionError(
            Text(
                "the conditions have no solution at, or one period after, {count:,} states such as "
                "{point}.",
                count=lost.sum(),
                point=problem.describe(mesh, lost.argmax()),
            ),
            remedy=Text(
                "Look for a missing constraint (such as n >= 0), narrow the grid, or use "
                "vfi-continuous."
            ),
        )


def certified(problem: ContinuousProblem, rule: DecisionRule, value: np.ndarray | None) -> str:
    """Why the solution of the conditions is the optimum. Raises if a better choice is found."""
    mesh = rule.mesh
    agent = BellmanProblem(problem, mesh.grids)
    if agent.concave and agent.modulus is not None:
        return Caveat("The problem is proved concave, so these conditions identify the optimum.")
    if value is None:
        warn(
            Text("concavity was not proved, so this may be a local optimum."),
            remedy=Text("Try vfi-continuous."),
        )
        return Caveat("Concavity was not proved.")
    x = first_choices(agent.bellman, mesh, rule.tables)
    search, expected = agent.search(x), agent.tables(mesh, value)
    spline = mesh.value_spline(expected)
    plan = search.run(mesh.points, spline, mesh.rows, x, np.array(UNKNOWN))
    if agent.modulus is None:
        step = policy_step(agent, search, mesh, search.alternatives(plan), expected)
        require_contraction(problem.economy, step, value)
    starts = search.start_count(len(x))
    best = widened(search, plan, mesh, mesh.points, spline, starts).best()
    gain = (best.out[:, 0] - value) / (1e-5 * variation(mesh, value) + 1e-9 * np.abs(value))
    # A gain from a nearby choice, or over an extrapolated value, is only interpolation error.
    free = slice(len(agent.bellman.choices))
    moved = (np.abs(best.x - x) > 0.03 * (np.abs(x) + search.typical))[:, free].any(axis=1)
    for nodes, levels in zip(mesh.grids, following(rule).T, strict=True):
        moved &= ~np.logical_or(*refinement.overshoot(nodes, levels))
    gain = np.where(np.isfinite(value) & moved, gain, 0)
    if (gain > 1).any():
        raise SolutionError(
            Text(
                "the problem is not concave, and time iteration found a local optimum: a better "
                "choice exists at {point}.",
                point=problem.describe(mesh, np.nanargmax(gain)),
            ),
            remedy=Text("Use vfi-continuous."),
        )
    return Caveat(
        "Concavity was not proved, but a search of the Bellman equation from {starts} starts for "
        "each free choice found nothing better.",
        starts=starts,
    )


def warn_of_exits(problem: ContinuousProblem, rule: DecisionRule) -> None:
    if np.isnan(rule.transformed).any() and (near := _among_holes(rule, False)).any():
        warn(
            Text(
                "from states such as {point}, the policy leads to the edge of what is feasible, "
                "whose place time iteration only estimates.",
                point=problem.describe(rule.mesh, near.argmax()),
            ),
            remedy=Text(
                "State that limit in subject_to and start the grid there, or use vfi-continuous."
            ),
        )
    reached = following(rule).T
    for axis, name in enumerate(problem.stocks):
        own, knots = problem.mesh.grids[axis], rule.mesh.grids[axis]
        leaving = np.logical_or(
            *refinement.overshoot(own, problem.own_nodes(rule.mesh, reached[axis]))
        )
        contained, grid = (
            not np.any(refinement.overshoot(knots, reached[axis])),
            problem.model.grids.get(name),
        )
        if leaving.any() and (grid or not contained):
            how = (
                Text(
                    "It was solved from {low:.4g} to {high:.4g}, which contains it",
                    low=knots[0],
                    high=knots[-1],
                )
                if contained
                else Text(
                    "Expectations beyond {low:.4g} to {high:.4g} are extrapolated, which may be "
                    "inaccurate",
                    low=knots[0],
                    high=knots[-1],
                )
            )
            warn(
                Text(
                    "the policy for {name} leaves its grid in {count:,} of {total:,} states. "
                    "{how}.",
                    name=name,
                    count=leaving.sum(),
                    total=leaving.size,
                    how=how,
                ),
                grid.place if grid else None,
                category=GridEdgeWarning,
                remedy=Text(
                    'If that is a real limit, add "{limit}" to subject_to.', limit=f"{name} >= 0"
                )
                if own[0] == 0 and np.nanmin(reached[axis]) < 0
                else Text("Widen the grid, or if its end is a limit, state that in subject_to."),
            )
