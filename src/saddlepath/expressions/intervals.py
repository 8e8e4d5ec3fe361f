"""Sign analysis by interval arithmetic: what can be proved of an expression over a box.

An interval is a pair (low, high). It holds every finite value that the expression takes
where it is defined, so an end may be approached and never reached, and 0 times infinity is 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from saddlepath.expressions.evaluate import OPERATIONS
from saddlepath.expressions.graph import COMPARISONS, Expr, fold, is_integer

Interval = tuple[float, float]
ANY: Interval = (-math.inf, math.inf)
POSITIVE: Interval = (0.0, math.inf)


def _times(a: Interval, b: Interval) -> Interval:
    products = [x * y if x and y else 0.0 for x in a for y in b]
    return min(products), max(products)


def _inverse(a: Interval) -> Interval:
    low, high = a
    if low < 0 < high or low == high == 0:
        return ANY
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def _abs(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _not_negative(a: Interval) -> Interval:
    return max(a[0], 0.0) + 0.0, max(a[1], 0.0) + 0.0


def _power(node: Expr, base: Interval, exponent: Interval) -> Interval:
    whole = is_integer(node.args[1])
    if whole and exponent[0] < 0:
        base, exponent = _inverse(base), (-exponent[0], -exponent[0])
    if not whole:
        base = _not_negative(base)
    elif exponent[0] % 2 == 0:
        base = _abs(base)
    corners = [float(np.power(x, y)) for x in base for y in exponent]
    return min(corners), max(corners)


def _interval(node: Expr, args: list[Interval]) -> Interval:
    if not args:
        return (node.value, node.value) if node.op == "num" else ANY
    a, b = args[0], args[-1]
    match node.op:
        case "+":
            return a[0] + b[0], a[1] + b[1]
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "E":
            return a
        case "item":
            reached = [x for i, x in enumerate(args[1:], 1) if a[0] - 0.5 < i < a[1] + 0.5] or [ANY]
            return min(low for low, _ in reached), max(high for _, high in reached)
        case "neg":
            return -a[1], -a[0]
        case "*":
            return _times(_abs(a), _abs(a)) if node.args[0] is node.args[1] else _times(a, b)
        case "/":
            # Exact for numbers, so that an exponent such as 1/3 stays a single number.
            exact = a[0] == a[1] and b[0] == b[1] != 0
            return (a[0] / b[0],) * 2 if exact else _times(a, _inverse(b))
        case "^":
            return _power(node, a, b)
        case "abs":
            return _abs(a)
        case "min" | "max":
            pick = min if node.op == "min" else max
            return pick(a[0], b[0]), pick(a[1], b[1])
        case "exp" | "sign" | "log" | "sqrt":
            low, high = _not_negative(a) if node.op in ("log", "sqrt") else a
            return float(OPERATIONS[node.op](low)), float(OPERATIONS[node.op](high))
    if node.op in COMPARISONS:
        apart = a[1] < b[0] or b[1] < a[0] or (a[0] == a[1] and b[0] == b[1])
        return (float(OPERATIONS[node.op](a[0], b[0])),) * 2 if apart else (0.0, 1.0)
    return ANY


def intervals(
    roots: Sequence[Expr], box: Mapping[Expr, Interval], positive: Sequence[Expr] = ()
) -> dict[Expr, Interval]:
    """An interval for every node, over the part of `box` where `positive` are all >= 0."""
    facts = set(positive)

    def visit(node: Expr, args: list[Interval]) -> Interval:
        low, high = box.get(node) or _interval(node, args)
        if not low <= high:
            low, high = ANY
        return _not_negative((low, high)) if node in facts else (low, high)

    with np.errstate(all="ignore"):
        return fold(roots, visit)


def sign(interval: Interval) -> int | None:
    """1 if never negative, -1 if never positive, 0 if both, None if unknown."""
    low, high = interval
    if low >= 0:
        return 0 if high == 0 else 1
    return -1 if high <= 0 else None
