"""The warning that a grid, and not the economics, is limiting the policy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.errors import GridEdgeWarning, warn
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import sym, symbols
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.points import state_symbol
from saddlepath.text import Text


def warn_of_edges(problem: DiscreteProblem, policy: Mapping[str, np.ndarray]) -> None:
    """A short list of static choices, or a pair of points, is a menu and has no ends."""
    grids = problem.model.grids
    ranged = {
        s.name: g
        for s, g in problem.statics.items()
        if s.name in grids and not grids[s.name].listed
    }
    for name, nodes in (problem.stocks | ranged).items():
        if len(nodes) < 3:
            continue
        for side, end, inner in (
            (Text("bottom"), nodes[0], nodes[1]),
            (Text("top"), nodes[-1], nodes[-2]),
        ):
            there = policy[name] == end
            if "stop" in policy:
                there &= policy["stop"] == 0
            if there.any() and (
                count := _could_go_on(problem, policy, there, name, end + (end - inner) / 1000)
            ):
                warn(
                    Text(
                        "the policy for {name} is at the {side} of its grid, {end:g}, in {count:,} "
                        "of {total:,} states, where no constraint holds it.",
                        name=name,
                        side=side,
                        end=end,
                        count=count,
                        total=there.size,
                    ),
                    grids[name].place if name in grids else None,
                    category=GridEdgeWarning,
                    remedy=Text("Widen the grid, or state the limit in subject_to."),
                )


def _could_go_on(
    problem: DiscreteProblem,
    policy: Mapping[str, np.ndarray],
    there: np.ndarray,
    name: str,
    beyond: float,
) -> int:
    """In how many of the states `there` a choice just beyond the end would be feasible."""
    index = np.argwhere(there).T
    values: dict[Any, Any] = dict(problem.constants)
    for (axis, nodes), i in zip(problem.axes.items(), index, strict=True):
        values[state_symbol(axis, problem.economy)] = nodes[i]
    values |= {sym(other): table[there] for other, table in policy.items()} | {sym(name): beyond}
    # A free choice or a root could adjust to the step, so guards on those do not hold it.
    loose = {*problem.reduction.branches, *map(sym, problem.reduction.free)}
    guards = [g for g in problem.reduction.guards if g.op != "="]
    tests = [g.test for g in guards if loose.isdisjoint(symbols(g.slack))]
    feasible = np.ones(index.shape[1], dtype=bool)
    for test in evaluate_all(tests, values):
        feasible &= test > 0
    return int(feasible.sum())
