"""The errors of equations that the user wrote out, with leads read as expectations.

An equation's error is E[left - right] over its largest term at the steady state, or as it stands
if every term is zero there. If it looks ahead and holds today's consumption c, the error is
|1 - c̃/c| instead, where c̃ makes it hold.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from saddlepath.diagnostics.residuals.consumption import named_consumption
from saddlepath.diagnostics.residuals.expectations import averaged, expectations_in
from saddlepath.expressions.algebra import terms
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import Expr, certain, symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.numerics.roots import newton_steps
from saddlepath.results.wording import shortened
from saddlepath.solvers.points import Points, count
from saddlepath.solvers.solution import Solution

CONSUMPTION, SHARE, OWN = "consumption", "share of its terms", "its own units"
LONGEST_LABEL = 60


class Errors(NamedTuple):
    """One condition's error at each point."""

    label: str
    unit: str
    # Whether it counts towards the Euler error.
    euler: bool
    errors: np.ndarray


def equation_errors(
    solution: Solution, relations: Sequence[Relation], points: Points
) -> Iterator[Errors]:
    known, weights = solution.futures(points, solution.policies(points), solution.furthest_lead)
    chances = np.broadcast_to(weights, (count(points), solution.shock_process.size))

    def expected(roots: list[Expr], changes: dict[Expr, Any]) -> list[np.ndarray]:
        values = known | changes
        for node in expectations_in(roots):
            values[node] = averaged(solution.evaluate(node.args, values)[0], chances)
        return [averaged(level, chances)[:, 0] for level in solution.evaluate(roots, values)]

    def consumption_error(root: Expr, c: Expr) -> np.ndarray:
        roots = [root, c * derivative(root, c)]

        def gap(log_ratio: np.ndarray) -> Any:
            return expected(roots, {c: known[c] * np.exp(log_ratio)[:, None]})

        return abs(np.expm1(newton_steps(gap, np.zeros(len(known[c])), 5, longest_step=1.0)))

    for relation in relations:
        root = solution.model.economy.expand(relation.residual)
        label = shortened(relation.label or relation, LONGEST_LABEL)
        ahead = any(s.shift > 0 for s in symbols(root))
        (residual,) = expected([root], {})
        if ahead and (c := _consumption(solution, root)):
            yield Errors(label, CONSUMPTION, True, consumption_error(root, c))
        else:
            size = _largest_term(solution, root)
            yield Errors(label, SHARE if size else OWN, ahead, abs(residual) / (size or 1))


def _consumption(solution: Solution, root: Expr) -> Expr | None:
    """Today's consumption, if the equation has it in levels and depends on it."""
    logs = symbols(*(node for node in walk([root]) if node.op == "exp"))
    for c in named_consumption(root, frozenset(solution.model.economy.endogenous)):
        if solution.steady and c not in logs and solution.steady.values[c.name] > 1e-8:
            rate = solution.steady.evaluate(certain(c * derivative(root, c)))
            if abs(rate) > 1e-3 * _largest_term(solution, root):
                return c
    return None


def _largest_term(solution: Solution, root: Expr) -> float:
    steady = solution.steady
    sizes = [abs(steady.evaluate(term)) for _, term in terms(certain(root))] if steady else []
    return largest if (largest := max(sizes, default=0.0)) > 1e-9 else 0.0
