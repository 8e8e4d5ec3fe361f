"""Warnings that the grid, and not the economics, is shaping the policy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.errors import warn
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import (
    COMPARISONS,
    ONE,
    ZERO,
    known_at,
    make,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.rounding import settled
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discretization import categorical_choices
from saddlepath.solvers.grid_ends import report_end
from saddlepath.solvers.points import STOP, state_symbol
from saddlepath.text import Text


def _ranged(problem: DiscreteProblem) -> dict[str, np.ndarray]:
    """The choices that stand for a continuum. A list of static choices, or a pair, does not."""
    grids = problem.model.grids
    statics = {s.name: g for s, g in problem.statics.items() if s.name in grids}
    ranged = problem.stocks | {name: g for name, g in statics.items() if not grids[name].listed}
    return {name: nodes for name, nodes in ranged.items() if len(nodes) > 2}


def report_edges(problem: DiscreteProblem, policy: Mapping[str, np.ndarray]) -> list[str]:
    """Warns of a policy at the end of its grid, or gives notes where that is natural."""
    notes: list[str] = []
    categorical = categorical_choices(problem.model)
    for name, nodes in _ranged(problem).items():
        if name in categorical:
            continue
        for end, inner in (nodes[:2], nodes[:-3:-1]):
            # A stock that falls between nodes is held somewhere in the last cell.
            near = (
                abs(policy[name] - end) <= abs(end - inner) / 10
                if name == problem.between
                else None
            )
            there = policy[name] == end if near is None else near
            if STOP in policy:
                there &= policy[STOP] == 0
            near_end = end + np.array([[1], [-1]]) * (end - inner) / 1000
            if there.any() and (count := _could_go_on(problem, policy, there, name, near_end)):
                notes += report_end(problem.model, name, nodes, end, count, there.size)
    return notes


def _could_go_on(
    problem: DiscreteProblem,
    policy: Mapping[str, np.ndarray],
    there: np.ndarray,
    name: str,
    near_end: np.ndarray,
) -> int:
    """In how many of the states `there` choices just beyond and just inside the end are feasible.

    Where nothing inside is feasible, as in a full store with no sales, the end was not chosen.
    """
    index = np.argwhere(there).T
    values: dict[Any, Any] = dict(problem.constants)
    for (axis, nodes), i in zip(problem.axes.items(), index, strict=True):
        values[state_symbol(axis, problem.economy)] = nodes[i]
    values |= {sym(other): table[there] for other, table in policy.items()}
    values[sym(name)] = near_end
    # A free choice or a root could adjust to the step, so guards on those do not hold it.
    reduction = problem.reduction
    loose = {*reduction.branches, *map(sym, reduction.free), *problem.expectations}
    # An equality holds it, as the law of motion of a mileage does, unless another choice can move.
    others = {sym(other) for other in _ranged(problem) if other != name}
    tests = [
        guard.exact_test
        for guard in reduction.guards
        if (loose | others if guard.op == "=" else loose).isdisjoint(symbols(guard.slack))
    ]
    feasible = np.ones((2, index.shape[1]), dtype=bool)
    for test in evaluate_all(tests, values):
        feasible &= test > 0
    return int(feasible.all(axis=0).sum())


def _warn_of_zero_coefficients(problem: DiscreteProblem) -> None:
    """p = e + (1 - e)*s gives no s where e is 1. An empty stock has no plan in any case."""
    stocks = {sym(name, -1) for name in _ranged(problem)}
    for name, coefficient in problem.reduction.coefficients:
        moved = {s for s in symbols(coefficient) if s.name in problem.economy.dated}
        steps = any(node.op in COMPARISONS for node in walk([coefficient]))
        if not (problem.can_evaluate(coefficient) and (steps or moved - stocks)):
            continue
        (level,) = problem.at_samples([settled(coefficient)])
        stocked = np.all(problem.at_samples([*(moved & stocks), ONE]), axis=0)
        if ((level == 0) & (stocked | steps)).any():
            warn(
                Text(
                    "{name} is found from an equality by dividing by {coefficient}. Where that "
                    "is 0, every plan is taken as infeasible, so the solution may be wrong.",
                    name=name,
                    coefficient=coefficient,
                ),
                problem.economy.place("problem.subject_to"),
                remedy=Text("Give {name} a grid, or use vfi-continuous.", name=name),
            )


def warn_of_missed_branches(problem: DiscreteProblem) -> None:
    """A step such as F*(i != 0) has a branch, i = 0, that the grid's points may never meet."""
    _warn_of_zero_coefficients(problem)
    solved = {sym(name): body for name, body in problem.reduction.solved.items()}
    ranged = {*map(sym, _ranged(problem))}
    for step in walk(problem.economy.problem_expressions):
        if step.op not in COMPARISONS or known_at(step) or any(n.op == "E" for n in walk([step])):
            continue
        gap = settled(substitute(step.args[0] - step.args[1], solved))
        if ranged.isdisjoint(symbols(gap)) or not problem.can_evaluate(gap):
            continue
        tests = [g.exact_test for g in problem.reduction.guards if problem.can_evaluate(g.slack)]
        gaps, *holds = problem.at_samples([gap, *tests])
        on_branch = evaluate(make(step.op, sym("gap"), ZERO), {"gap": gaps}) == (
            "=" in step.op and step.op != "!="
        )
        feasible = np.all(holds, axis=0) & np.isfinite(gaps)
        crossing = (gaps < 0).any(axis=1) & (gaps > 0).any(axis=1)
        # Only a branch that borders on feasible choices could have been chosen.
        nearest = np.argsort(np.where(np.isfinite(gaps), abs(gaps), np.inf), axis=1)[:, :2]
        crossing &= np.take_along_axis(feasible, nearest, axis=1).any(axis=1)
        if (met := (on_branch & feasible)[crossing].any(axis=1)).size and met.mean() < 0.5:
            warn(
                Text(
                    "the problem has the step {step}, but only {share:.0%} of the states have a "
                    "choice on the grid at which {left} = {right}. The agent may be unable to "
                    "take that branch, and the value may be too low.",
                    step=step,
                    share=met.mean(),
                    left=step.args[0],
                    right=step.args[1],
                ),
                problem.economy.place("problem.maximize"),
                remedy=Text("Use vfi-continuous, which solves each branch."),
            )
