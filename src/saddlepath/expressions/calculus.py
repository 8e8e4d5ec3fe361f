"""Partial derivatives. At a kink they are one-sided; steps, ss() and mean() are flat.

The derivative of E[f] in x is E[df/dx]: the effect of the same change in x in every state of the
world. `pathwise_derivative` gives the effect of a change in one state alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Sequence

from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    expectation,
    fold,
    item,
    known_at,
    make,
    walk,
)

# The derivative of f at x, given the node f(x) and x.
_DERIVATIVES: dict[str, Callable[[Expr, Expr], Expr]] = {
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


def chain_rule(node: Expr, parts: list[Expr]) -> Expr:
    """The derivative of a node, given those of its arguments."""
    if all(part is ZERO for part in parts):
        return ZERO
    a, b, da, db = node.args[0], node.args[-1], parts[0], parts[-1]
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
        case "E":
            return da if da.op == "num" else expectation(da, node.shift)
        case "item" if any(part is not ZERO for part in parts[1:]):
            return item(f"d_{node.name}", a, parts[1:])
        case "log":
            return da / a
        case "max":
            return make(">", a, b) * da + make("<=", a, b) * db
        case "min":
            return make("<", a, b) * da + make(">=", a, b) * db
    return _DERIVATIVES[node.op](node, a) * da if node.op in _DERIVATIVES else ZERO


def derivatives(roots: Sequence[Expr], variable: Expr) -> list[Expr]:
    """The derivative of each root. `variable` may be any subexpression."""
    done = fold(roots, chain_rule, {variable: ONE})
    return [done[root] for root in roots]


def derivative(root: Expr, variable: Expr) -> Expr:
    return derivatives([root], variable)[0]


def pathwise_derivative(root: Expr, variable: Expr) -> Expr:
    """The random D such that a random change h in `variable` changes E[root] by E[D*h].

    For g(E[f(x)]) it is g'(E[f(x)])*f'(x). With no expectation, it is the ordinary derivative.
    """
    total, waiting = ZERO, [(root, ONE)]
    while waiting:
        body, weight = waiting.pop()
        every = {node: ZERO for node in walk([body]) if node.op == "E"}
        total += weight * fold([body], chain_rule, every | {variable: ONE})[body]
        for node in walk([body], stop=every):
            if node in every and variable in walk([node]):
                outer = weight * fold([body], chain_rule, every | {node: ONE})[body]
                # An expectation cannot covary with what is learned after it was formed.
                if known_at(outer) > node.shift:
                    outer = expectation(outer, node.shift)
                waiting.append((node.args[0], outer))
    return total


Gradient = dict[Expr, Expr]


def gradients(roots: Sequence[Expr], dated: Container[str]) -> list[Gradient]:
    """Each root's derivatives in the dated symbols, in one pass. Zeros are left out."""

    def visit(node: Expr, parts: list[Gradient]) -> Gradient:
        if node.op == "sym":
            return {node: ONE} if node.name in dated else {}
        used = {s: None for part in parts for s in part}
        gradient = {s: chain_rule(node, [part.get(s, ZERO) for part in parts]) for s in used}
        return {s: entry for s, entry in gradient.items() if entry is not ZERO}

    done = fold(roots, visit)
    return [done[root] for root in roots]
