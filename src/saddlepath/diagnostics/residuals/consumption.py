"""Which part of a return is consumption, and errors measured in it.

A condition would hold if marginal utility were u'(c) + Δ. Its error is |1 - c̃/c|, where
u'(c̃) = u'(c) + Δ: the share of consumption by which the policy misses.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from saddlepath.diagnostics.residuals.expectations import known_today
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import ZERO, Expr, substitute, sym, symbols, walk
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import conditions
from saddlepath.numerics.roots import newton_steps
from saddlepath.solvers.points import Points
from saddlepath.solvers.solution import Solution

_NAMES = re.compile(r"c|c_?[th1]|cons|consum\w*", re.IGNORECASE)
# The space keeps this name apart from any of the user's.
_LEVEL = sym("the consumption")


def named_consumption(root: Expr, dated: frozenset[str]) -> list[Expr]:
    return [
        s for s in symbols(root) if s.name in dated and not s.shift and _NAMES.fullmatch(s.name)
    ]


def total_return(economy: Economy) -> Expr:
    """The sum of the agents' returns. That of a recursion is its whole right-hand side."""
    return sum((agent.problem.reward for agent in conditions(economy).agents), ZERO)


class Consumption:
    """`node` is a choice, or the expression that stands for consumption in the return."""

    def __init__(self, solution: Solution, objective: Expr, node: Expr, label: str) -> None:
        self.solution, self.node, self.label = solution, node, label
        marginal = derivative(substitute(objective, {node: _LEVEL}), _LEVEL)
        self._derivatives = [marginal, derivative(marginal, _LEVEL)]

    def at(self, known: dict[Any, Any], level: Any = None) -> list[Any]:
        """c, u'(c) and u''(c)."""
        level = self.solution.evaluate([self.node], known)[0] if level is None else level
        return [level, *self.solution.evaluate(self._derivatives, known | {_LEVEL: level})]

    def error(self, known: dict[Any, Any], change: np.ndarray, exact: bool) -> np.ndarray:
        """To the first order, or else by Newton in logs: one step solves a power exactly."""
        c, marginal, curvature = self.at(known)
        rough, wanted = abs(change / (c * curvature)), marginal + change
        if not exact:
            return rough

        def log_gap(log_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            level, first, second = self.at(known, c * np.exp(log_ratio))
            return np.log(first / wanted), level * second / first

        level = c * np.exp(newton_steps(log_gap, np.zeros_like(rough), 4))
        _, marginal, _ = self.at(known, level)
        met = (abs(marginal / wanted - 1) < 1e-6) & (rough > 1e-8)
        return np.where(met, abs(1 - level / c), rough)


def consumption_of(solution: Solution, points: Points) -> Consumption | None:
    """By name, or else the first base of a log or a power in which u rises and is concave."""
    economy = solution.model.economy
    written = sum((problem.reward for problem in economy.problems), ZERO)
    objective = total_return(economy)
    curved = [node.args[0] for node in walk([objective]) if node.op in ("log", "sqrt", "^")]
    options = [(economy.expand(s), s.name) for s in named_consumption(written, economy.dated)]
    options += [(s, s.name) for s in named_consumption(objective, economy.dated)]
    options += [(node, str(node)) for node in curved if _is_goods(node)]
    known = known_today(solution, [objective], points, solution.policies(points))
    for node, label in options:
        if any(s.name in economy.choices and not s.shift for s in symbols(node)):
            found = Consumption(solution, objective, node, label)
            c, marginal, curvature = np.broadcast_arrays(*found.at(known))
            if ((c > 0) & (marginal > 0) & (curvature < 0)).sum() > np.isfinite(
                c + marginal
            ).sum() / 2:
                return found
    return None


def _is_goods(node: Expr) -> bool:
    """Leisure, as 1 - n, is not."""
    return not (node.op == "-" and node.args[0].op == "num")
