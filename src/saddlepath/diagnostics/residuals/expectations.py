"""The expectations inside a problem or an equation, under a solution's own policy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.expressions.graph import Expr, symbols, walk
from saddlepath.model.economy import PERIOD
from saddlepath.model.optimality.conditions import conditions
from saddlepath.solvers.points import Points, by_symbol, count
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text


def expectations_in(roots: Sequence[Expr]) -> list[Expr]:
    """Inner ones first."""
    found = [node for node in walk(roots) if node.op == "E"]
    if other := [node for node in found if node.shift]:
        raise InputError(
            Text(
                "{node} is an expectation formed in another period, whose error is not measured.",
                node=other[0],
            ),
            remedy=Text("Make it a variable with an equation of its own, and use its lag."),
        )
    return found


def averaged(level: Any, chances: np.ndarray) -> np.ndarray:
    """Over the last axis, which is kept."""
    return np.where(chances > 0, chances * level, 0.0).sum(axis=-1, keepdims=True)


def looking_ahead(
    solution: Solution, roots: Sequence[Expr], points: Points, policy: Points
) -> dict[Any, Any]:
    """What the agents' `roots` need, each with a row for each point.

    Next period's symbols have a column for each node of the quadrature, and the others have one.
    """
    economy, shape = solution.model.economy, (count(points), solution.shock_process.size)
    known = {s: np.reshape(x, (-1, 1)) for s, x in by_symbol(economy, points, policy).items()}
    if not any(node.op == "E" or node.shift > 0 for node in walk(roots)):
        return known
    ahead, chances = solution.successors(points, policy)
    later = by_symbol(economy, ahead, solution.policies(ahead), 1)
    for agent in conditions(economy).agents:
        if (value := agent.problem.next_value) in symbols(*roots):
            later[value] = _next_value(solution, agent.problem.terminal, later.get(value), ahead)
    known = {s: x.reshape(shape) for s, x in later.items()} | known
    for node in expectations_in(roots):
        known[node] = averaged(solution.evaluate(node.args, known)[0], chances)
    return known


def _next_value(solution: Solution, terminal: Expr, named: Any, ahead: Points) -> np.ndarray:
    value = solution.value_at(ahead) if named is None else named
    if value is None:
        raise InputError(
            Text("the conditions depend on the value, which this solution does not report."),
            remedy=Text('Name it with value = "V", and write the recursion out.'),
        )
    if not solution.horizon:
        return value
    (last,) = solution.evaluate([terminal], by_symbol(solution.model.economy, ahead, {}))
    return np.where(ahead[PERIOD] > solution.horizon, last, value)


def known_today(
    solution: Solution, roots: Sequence[Expr], points: Points, policy: Points
) -> dict[Any, Any]:
    """Each state and policy by its symbol, and each E[…] in `roots`, at each point."""
    known = by_symbol(solution.model.economy, points, policy)
    if formed := expectations_in(roots):
        ahead = looking_ahead(solution, formed, points, policy)
        known |= {node: ahead[node][:, 0] for node in formed}
    return known
