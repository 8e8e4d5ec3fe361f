"""The parts of expressions that a loop does not change, and so computes only once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import add, mul, neg, sub, truediv

from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, fold, num, rebuild, walk


def depending_on(roots: Sequence[Expr], variables: Iterable[Expr]) -> dict[Expr, bool]:
    """For each node, whether it holds one of the variables."""
    return fold(roots, lambda _, args: any(args), dict.fromkeys(variables, True))


def invariants(roots: Sequence[Expr], varies: Mapping[Expr, bool]) -> list[Expr]:
    """The largest subexpressions, other than numbers, that do not vary."""
    below = (arg for node in walk(roots) if varies[node] for arg in node.args)
    return list(dict.fromkeys(n for n in (*roots, *below) if not varies[n] and n.op != "num"))


_OPERATORS: dict[str, Callable[..., Expr]] = {
    "+": add,
    "-": sub,
    "*": mul,
    "/": truediv,
    "^": pow,
    "neg": neg,
}


def simplified(root: Expr, changes: Mapping[Expr, Expr]) -> Expr:
    """With numbers put in, and the terms that they make zero or one dropped."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if tuple(args) == node.args or not args:
            return node
        if all(arg.op == "num" for arg in args):
            return num(evaluate(rebuild(node, args), {}))
        return _OPERATORS[node.op](*args) if node.op in _OPERATORS else rebuild(node, args)

    return fold([root], visit, changes)[root]
