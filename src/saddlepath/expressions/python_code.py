"""Expressions as Python source that NumPy runs and Numba compiles.

The source holds only names made here or by the caller, and numbers: never a user's text.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from saddlepath.expressions.evaluate import OPERATIONS
from saddlepath.expressions.graph import COMPARISONS, Expr, fold, is_integer

_RENAMED = {"min": "np.minimum", "max": "np.maximum", "erfc": "erfc", "item": "item"}
# What the source may call beside NumPy.
NAMESPACE = {"np": np, "erfc": OPERATIONS["erfc"], "item": OPERATIONS["item"]}


def _operation(node: Expr, args: list[str]) -> str:
    op = node.op
    if op == "^" and is_integer(node.args[1]) and 0 < abs(power := int(node.args[1].value)) <= 16:
        return f"{args[0]} ** {power}" if power > 0 else f"1.0 / {args[0]} ** {-power}"
    if op == "^":
        return f"np.power({args[0]}, {args[1]})"
    if op == "/" and node.args[0].op == node.args[1].op == "num":
        return f"np.divide({args[0]}, {args[1]})"
    if op in ("+", "-", "*", "/"):
        return f"{args[0]} {op} {args[1]}"
    if op in COMPARISONS:
        return f"({args[0]} {op} {args[1]}) * 1.0"
    if op == "neg":
        return f"-{args[0]}"
    if op not in OPERATIONS:
        raise KeyError(f"no code was given for {node}")
    return f"{_RENAMED.get(op, 'np.' + op)}({', '.join(args)})"


class Block:
    """Straight-line code in which each subexpression is computed once.

    `inputs` maps symbols, or any larger subexpressions, to the code that reads them.
    """

    def __init__(self, inputs: Mapping[Expr, str]) -> None:
        self.lines: list[str] = []
        self._known = dict(inputs)

    @classmethod
    def on_lists(cls, roots: Sequence[Expr], inputs: Sequence[Expr]) -> str:
        """The source of f, from a list of the inputs' values to one of the roots'."""
        block = cls({node: f"x{i}" for i, node in enumerate(inputs)})
        block.lines.append(f"[{', '.join(f'x{i}' for i in range(len(inputs)))}] = x")
        results = [block.code(root) for root in roots]
        return block.function("f(x)", f"return [{', '.join(results)}]")

    def code(self, root: Expr) -> str:
        """Adds the lines that `root` still needs, and gives the code for its value."""
        self._known |= fold([root], self._visit, self._known)
        return self._known[root]

    def _visit(self, node: Expr, args: list[str]) -> str:
        if node.op == "num":
            return f"({node.value!r})"
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {_operation(node, args)}")
        return name

    def function(self, signature: str, *last: str) -> str:
        return f"def {signature}:\n" + "".join(f"    {line}\n" for line in (*self.lines, *last))


def vectorized(roots: Sequence[Expr], inputs: Sequence[Expr]) -> Callable[[Any], list[Any]]:
    """A NumPy function from the values of `inputs` (an array, or a list of arrays) to a list.

    Call it under `np.errstate`: what is undefined comes out as NaN.
    """
    space = dict(NAMESPACE)
    exec(Block.on_lists(roots, inputs), space)
    return space["f"]  # type: ignore[return-value]
