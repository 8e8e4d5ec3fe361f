"""One equation solved for one variable in closed form, with every real root kept."""

from __future__ import annotations

import math
from typing import NamedTuple

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import ZERO, Expr, fold, is_integer, make, substitute


class Isolated(NamedTuple):
    value: Expr
    # Must not be negative, for the root to be one.
    conditions: tuple[Expr, ...]
    # 0 if the equation was only added to; more where it was divided, inverted or branched.
    risk: int


def _degrees(roots: list[Expr], x: Expr) -> dict[Expr, float]:
    """Of each node as a polynomial in x: infinite if it is none."""

    def visit(node: Expr, parts: list[float]) -> float:
        if not any(parts):
            return 0
        if node.op in ("+", "-", "neg"):
            return max(parts)
        if node.op == "*" or (node.op == "/" and not parts[1]):
            return sum(parts)
        if node.op == "^" and is_integer(node.args[1]) and node.args[1].value > 0:
            return parts[0] * node.args[1].value
        return math.inf

    return fold(roots, visit, {x: 1})


def _undo(node: Expr, first: bool, target: Expr, branch: Expr) -> Isolated | None:
    """What the first or else the last argument of `node` is, if `node` equals `target`."""
    other, either = node.args[-1 if first else 0], 2 * branch - 1
    scaling = int(other.op != "num")
    match node.op:
        case "+":
            return Isolated(target - other, (), 0)
        case "-":
            return Isolated(target + other if first else other - target, (), 0)
        case "neg":
            return Isolated(-target, (), 0)
        case "*":
            return Isolated(make("/", target, other), (), scaling)
        case "/":
            return (
                Isolated(target * other, (), scaling) if first else Isolated(other / target, (), 3)
            )
        case "exp" | "log":
            return Isolated(make("log" if node.op == "exp" else "exp", target), (), 3)
        case "sqrt":
            return Isolated(target**2, (target,), 3)
        case "abs":
            return Isolated(either * target, (target,), 10)
        case "^" if not first:
            return Isolated(make("log", target) / make("log", other), (), 3)
        case "^" if is_integer(other) and other.value % 2:
            return Isolated(make("sign", target) * make("abs", target) ** (1 / other), (), 4)
        case "^" if is_integer(other):
            return Isolated(either * target ** (1 / other), (), 10)
        case "^":
            return Isolated(target ** (1 / other), (), 3)
    return None


def _polynomial(residual: Expr, x: Expr, degree: float, branch: Expr) -> Isolated | None:
    slope = derivative(residual, x)
    c, b = substitute(residual, {x: ZERO}), substitute(slope, {x: ZERO})
    if degree == 1:
        return Isolated(make("/", -c, b), (), 2)
    if degree > 2:
        return None
    # The roots are c/q and q/a, a form that neither cancels nor fails when a is 0.
    a = substitute(derivative(slope, x), {x: ZERO}) / 2
    q = -(b + (2 * make(">=", b, ZERO) - 1) * make("sqrt", b**2 - 4 * a * c)) / 2
    return Isolated((branch * c + (1 - branch) * q) / (branch * q + (1 - branch) * a), (), 10)


def isolate(left: Expr, right: Expr, x: Expr, branch: Expr) -> Isolated | None:
    """x from left = right. Where there are two roots, `branch` (0 or 1) picks one."""
    degree = _degrees([left, right, left - right], x)
    node, target = (left, right) if degree[left] else (right, left)
    if degree[target]:
        node, target = left - right, ZERO
    if not degree[node]:
        return None
    conditions: tuple[Expr, ...] = ()
    risk = 0
    while node is not x:
        if sum(bool(degree[arg]) for arg in node.args) > 1:
            step, node = _polynomial(node - target, x, degree[node], branch), x
        else:
            first = bool(degree[node.args[0]])
            step, node = _undo(node, first, target, branch), node.args[0 if first else 1]
        # One branch symbol cannot tell four roots apart.
        if step is None or min(step.risk, risk) >= 10:
            return None
        target, conditions, risk = step.value, conditions + step.conditions, max(risk, step.risk)
    return Isolated(target, conditions, risk)
