"""Expressions written in the model file's own language."""

from __future__ import annotations

from saddlepath.model.expr import COMPARISONS, Expr, fold

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_RANKS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


def _visit(node: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
    def part(index: int, least: int) -> str:
        text, rank = args[index]
        wrapped = rank < least or (index > 0 and text.startswith("-"))
        return f"({text})" if wrapped else text

    op = node.op
    if op == "num":
        return repr(node.value).removesuffix(".0"), _SIGN if node.value < 0 else _ATOM
    if op == "sym":
        return node.name + (f"({node.shift:+d})" if node.shift else ""), _ATOM
    if op == "neg":
        text = part(0, _PRODUCT)
        return f"-({text})" if text.startswith("-") else f"-{text}", _PRODUCT
    if op == "^":
        return f"{part(0, _ATOM)}^{part(1, _ATOM)}", _POWER
    if op in _RANKS:
        rank = _RANKS[op]
        joint = f" {op} " if rank == _SUM else op
        return part(0, rank) + joint + part(1, rank + (op in "-/")), rank
    if op in COMPARISONS:
        return f"({args[0][0]} {op} {args[1][0]})", _ATOM
    return f"{op}({', '.join(text for text, _ in args)})", _ATOM


def to_text(root: Expr) -> str:
    return fold([root], _visit, inside=True)[root][0]
