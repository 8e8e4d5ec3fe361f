"""Proofs of concavity and convexity, by the rules of composition.

Sums and expectations keep curvature; a concave increasing function of a concave one is concave,
and so on. A product of powers of non-negative concave functions is concave if the exponents are
positive and sum to 1 at most (Cobb-Douglas), and convex if they are all negative.
"""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from saddlepath.expressions.graph import Expr, fold, is_integer
from saddlepath.expressions.intervals import Interval, sign


class Shape(NamedTuple):
    """What is proved. An affine function is both concave and convex."""

    concave: bool
    convex: bool
    constant: bool = False
    # The function as a constant times powers of non-negative concave functions, if it is one.
    powers: tuple[float, ...] | None = None

    def scaled(self, by: int | None) -> Shape:
        if by is None:
            affine = self.concave and self.convex
            return Shape(affine, affine, powers=self.powers)
        concave, convex = (self.convex, self.concave) if by < 0 else (self.concave, self.convex)
        return Shape(concave or by == 0, convex or by == 0, powers=self.powers)


_CONSTANT, _AFFINE, _UNKNOWN = Shape(True, True, True, ()), Shape(True, True), Shape(False, False)


def _composed(outer: Shape, slope: int | None, inner: Shape) -> Shape:
    inner = inner.scaled(slope)
    return Shape(outer.concave and inner.concave, outer.convex and inner.convex)


def _power(node: Expr, base: Shape, p: float, bounds: Mapping[Expr, Interval]) -> Shape:
    side = sign(bounds[node.args[0]]) if is_integer(node.args[1]) else 1
    if side is not None and side >= 0:
        shape = _composed(Shape(0 <= p <= 1, p <= 0 or p >= 1), 1 if p > 0 else -1, base)
        powers = base.powers and tuple(p * q for q in base.powers)
        return shape._replace(powers=powers)
    if p > 0 and p % 2 == 0:
        return _composed(Shape(False, True), side, base)
    return _UNKNOWN


def _rule(node: Expr, args: list[Shape], bounds: Mapping[Expr, Interval]) -> Shape:
    a, b = args[0], args[-1]
    first, last = bounds[node.args[0]], bounds[node.args[-1]]
    match node.op:
        case "+" | "-":
            b = b.scaled(1 if node.op == "+" else -1)
            return Shape(a.concave and b.concave, a.convex and b.convex)
        case "E":
            return Shape(a.concave, a.convex)
        case "neg":
            return a.scaled(-1)
        case "*" | "/" if b.constant:
            return a.scaled(sign(last))
        case "*" if a.constant:
            return b.scaled(sign(first))
        case "*" | "/" if a.powers is not None and b.powers is not None:
            return Shape(
                False, False, powers=a.powers + tuple(p if node.op == "*" else -p for p in b.powers)
            )
        case "^" if b.constant and last[0] == last[1]:
            return _power(node, a, last[0], bounds)
        case "sqrt":
            return Shape(a.concave, False, powers=a.powers and tuple(p / 2 for p in a.powers))
        case "log":
            return Shape(a.concave or (a.powers is not None and min(a.powers) >= 0), False)
        case "exp":
            return Shape(False, a.convex)
        case "abs":
            return _composed(Shape(False, True), sign(first), a)
        case "min":
            return Shape(a.concave and b.concave, False)
        case "max":
            return Shape(False, a.convex and b.convex)
    return _UNKNOWN


def shapes(
    roots: Sequence[Expr], variables: Container[Expr], bounds: Mapping[Expr, Interval]
) -> list[Shape]:
    """The joint curvature of each root in `variables`. `bounds` comes from `intervals`."""

    def visit(node: Expr, args: list[Shape]) -> Shape:
        if node not in variables and all(arg.constant for arg in args):
            return _CONSTANT
        shape, side = (
            _AFFINE if node in variables else _rule(node, args, bounds),
            sign(bounds[node]),
        )
        if shape.powers and side is not None:
            cobb_douglas = min(shape.powers) >= 0 and sum(shape.powers) <= 1 + 1e-14
            product = Shape(cobb_douglas, max(shape.powers) <= 0).scaled(side)
            concave, convex = shape.concave or product.concave, shape.convex or product.convex
            return Shape(concave, convex, powers=shape.powers)
        if not shape.powers and shape.concave and side == 1:
            return shape._replace(powers=(1.0,))
        return shape

    done = fold(roots, visit)
    return [done[root] for root in roots]
