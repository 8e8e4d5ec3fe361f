"""The parts of expressions that a loop does not change, and so computes only once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from saddlepath.expressions.graph import Expr, fold, walk


def depending_on(roots: Sequence[Expr], variables: Iterable[Expr]) -> dict[Expr, bool]:
    """For each node, whether it holds one of the variables."""
    return fold(roots, lambda _, args: any(args), dict.fromkeys(variables, True))


def invariants(roots: Sequence[Expr], varies: Mapping[Expr, bool]) -> list[Expr]:
    """The largest subexpressions, other than numbers, that do not vary."""
    below = (arg for node in walk(roots) if varies[node] for arg in node.args)
    return list(dict.fromkeys(n for n in (*roots, *below) if not varies[n] and n.op != "num"))
