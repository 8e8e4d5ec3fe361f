"""Expressions as straight-line code on Python floats, which is far quicker than NumPy on scalars.

A sum that cancels to rounding error is exactly zero here. So 1 - beta*(1 + r) vanishes when it
should, and a balanced trade account is 0 and not a tiny positive number to take the log of.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from saddlepath.expressions.graph import ONE, Expr, fold, is_integer, make
from saddlepath.expressions.python_code import NAMESPACE, Block

ROUNDING = 1e-13

Function = Callable[[Sequence[float]], list[float]]

_SAME = ("exp", "log", "sqrt", "cbrt", "sin", "cos", "tan")
_MATH = SimpleNamespace(
    **{name: getattr(math, name) for name in _SAME},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    power=math.pow,
    divide=operator.truediv,
    abs=abs,
    sign=np.sign,
    minimum=min,
    maximum=max,
)


class _Cancelling(Block):
    def _visit(self, node: Expr, args: list[str]) -> str:
        name = super()._visit(node, args)
        if node.op in ("+", "-") and not all(arg.op == "abs" for arg in node.args):
            self.lines.append(f"if abs({name}) < {ROUNDING} * abs({args[0]}): {name} *= 0.0")
        return name


def floats(roots: Sequence[Expr], inputs: Sequence[Expr]) -> Function:
    """From the values of `inputs` to those of `roots`. What is undefined is NaN or infinite."""
    code = compile(_Cancelling.on_lists(roots, inputs), "<steady>", "exec")
    spaces: list[dict[str, Any]] = [
        NAMESPACE | {"np": _MATH, "erfc": math.erfc},
        dict(NAMESPACE),
    ]
    for space in spaces:
        exec(code, space)
    quick, total = (space["f"] for space in spaces)

    def function(values: Sequence[float]) -> list[float]:
        try:
            return quick(values)
        except (ArithmeticError, ValueError):
            pass
        try:
            with np.errstate(all="ignore"):
                return [float(value) for value in total(np.array(values, dtype=float))]
        except ArithmeticError:
            return [math.nan] * len(roots)

    return function


def magnitudes(roots: Sequence[Expr]) -> list[Expr]:
    """How large each root would be if nothing in it cancelled: the scale of its rounding error."""

    def visit(node: Expr, sizes: list[Expr]) -> Expr:
        match node.op:
            case "num":
                return -node if node.value < 0 else node
            case "+" | "-" | "max" | "min":
                return sizes[0] + sizes[1]
            case "neg" | "abs":
                return sizes[0]
            case "*":
                return sizes[0] * sizes[1]
            case "/":
                return sizes[0] / make("abs", node.args[1])
            case "^" if is_integer(node.args[1]) and node.args[1].value > 0:
                return sizes[0] ** node.args[1]
            case "log":
                return make("abs", node) + ONE
        return make("abs", node)

    done = fold(roots, visit)
    return [done[root] for root in roots]
