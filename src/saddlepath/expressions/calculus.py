"""Partial derivatives. At a kink they are one-sided; steps, ss() and mean() are flat."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Sequence

from saddlepath.expressions.graph import ONE, ZERO, Expr, fold, make

# The slope of f at x, given the node f(x) and x.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "exp": lambda f, x: f,
    "sqrt": lambda f, x: 0.5 / f,
    "cbrt": lambda f, x: 1 / (3 * f**2),
    "abs": lambda f, x: make("sign", x),
    "sin": lambda f, x: make("cos", x),
    "cos": lambda f, x: -make("sin", x),
    "tan": lambda f, x: 1 + f**2,
    "arcsin": lambda f, x: 1 / make("sqrt", 1 - x**2),
    "arccos": lambda f, x: -1 / make("sqrt", 1 - x**2),
    "arctan": lambda f, x: 1 / (1 + x**2),
    "erfc": lambda f, x: -2 / math.sqrt(math.pi) * make("exp", -(x**2)),
}


def chain_rule(node: Expr, slopes: list[Expr]) -> Expr:
    """The derivative of a node, given those of its arguments."""
    if all(slope is ZERO for slope in slopes):
        return ZERO
    a, b, da, db = node.args[0], node.args[-1], slopes[0], slopes[-1]
    match node.op:
        case "+":
            return da + db
        case "-":
            return da - db
        case "neg":
            return -da
        case "*":
            return da * b + a * db
        case "/":
            return da / b - a * db / b**2
        case "^":
            return b * a ** (b - 1) * da + node * make("log", a) * db
        case "log":
            return da / a
        case "max":
            return make(">", a, b) * da + make("<=", a, b) * db
        case "min":
            return make("<", a, b) * da + make(">=", a, b) * db
    return _SLOPES[node.op](node, a) * da if node.op in _SLOPES else ZERO


def derivatives(roots: Sequence[Expr], variable: Expr) -> list[Expr]:
    """The derivative of each root. `variable` may be any subexpression."""
    done = fold(roots, chain_rule, {variable: ONE})
    return [done[root] for root in roots]


def derivative(root: Expr, variable: Expr) -> Expr:
    return derivatives([root], variable)[0]


Gradient = dict[Expr, Expr]


def gradients(roots: Sequence[Expr], dated: Container[str]) -> list[Gradient]:
    """Each root's derivatives in the dated symbols, in one pass. Zeros are left out."""

    def visit(node: Expr, parts: list[Gradient]) -> Gradient:
        if node.op == "sym":
            return {node: ONE} if node.name in dated else {}
        used = {s: None for part in parts for s in part}
        slopes = {s: chain_rule(node, [part.get(s, ZERO) for part in parts]) for s in used}
        return {s: slope for s, slope in slopes.items() if slope is not ZERO}

    done = fold(roots, visit)
    return [done[root] for root in roots]
