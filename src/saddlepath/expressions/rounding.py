"""Expressions that treat numbers as equal when only rounding parts them.

0.3 - 0.2 - 0.1 is -3e-17 in floating point, which would fail `x >= 0`, and pass `x != 0`. Here a
sum is exactly zero when it is tiny beside its own terms. That test has no units.
"""

from __future__ import annotations

from saddlepath.expressions.graph import COMPARISONS, ZERO, Expr, fold, make, num, rebuild

ROUNDING = 1e-12
# An expression, with the terms whose sum it is.
_Sum = tuple[Expr, list[Expr]]


def _snapped(total: Expr, terms: list[Expr], tolerance: float = ROUNDING) -> Expr:
    # Where a sum cancels, its first term is no larger than the others together.
    sizes = [make("abs", term) for term in terms[1:] if term is not ZERO]
    if not sizes:
        return total
    kept = make(">=", make("abs", total), num(tolerance) * sum(sizes, ZERO))
    # Adding zero turns -0 into 0.
    return make("+", make("*", total, kept), ZERO)


def snapped_parts(node: Expr) -> tuple[Expr, Expr, Expr] | None:
    """If the node is a settled sum: that sum, its size, and the size below which it is zero."""
    if node.op == "+" and node.args[1] is ZERO and node.args[0].op == "*":
        total, kept = node.args[0].args
        if kept.op == ">=" and kept.args[0] is make("abs", total):
            return total, kept.args[0], kept.args[1]
    return None


def _visit(node: Expr, parts: list[_Sum]) -> _Sum:
    terms = [term for _, own in parts for term in own]
    if node.op in ("+", "-", "neg"):
        return rebuild(node, [total for total, _ in parts]), terms
    if node.op in COMPARISONS:
        node = make(node.op, _snapped(parts[0][0] - parts[1][0], terms), ZERO)
    else:
        node = rebuild(node, [_snapped(*part) for part in parts])
    return node, [node]


def settled(root: Expr, tolerance: float = ROUNDING) -> Expr:
    """With each sum that cancels made zero. `tolerance` is for the outermost one, and may be 0.

    Apply it last: derivatives and proofs should see the expression as it was written.
    """
    total, terms = fold([root], _visit)[root]
    return _snapped(total, terms, tolerance) if tolerance else total


def with_tolerant_comparisons(root: Expr) -> Expr:
    """With only what stands in a comparison `settled`."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return settled(node) if node.op in COMPARISONS else rebuild(node, args)

    return fold([root], visit)[root]
