"""Every first derivative of many expressions, in one pass over their shared graph."""

from __future__ import annotations

from collections.abc import Container, Sequence

from saddlepath.model.calculus import chain_rule
from saddlepath.model.expr import ONE, ZERO, Expr, fold

Gradient = dict[Expr, Expr]


def gradients(roots: Sequence[Expr], dated: Container[str]) -> list[Gradient]:
    """Each root's derivatives in the dated symbols. Zeros are left out."""

    def visit(node: Expr, parts: list[Gradient]) -> Gradient:
        if node.op == "sym":
            return {node: ONE} if node.name in dated else {}
        used = {s: None for part in parts for s in part}
        slopes = {s: chain_rule(node, [part.get(s, ZERO) for part in parts]) for s in used}
        return {s: slope for s, slope in slopes.items() if slope is not ZERO}

    done = fold(roots, visit)
    return [done[root] for root in roots]
