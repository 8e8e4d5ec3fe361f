"""Expressions evaluated by NumPy, on numbers or on arrays that broadcast."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Place
from saddlepath.expressions.graph import INDEX_ROUNDING, Expr, fold, walk


def _erfc(x: Any) -> Any:
    from scipy.special import erfc

    return erfc(x)


def _item(index: Any, *entries: Any) -> Any:
    whole = np.rint(index)
    inside = (abs(index - whole) <= INDEX_ROUNDING) & (whole >= 1) & (whole <= len(entries))
    position = np.where(inside, whole, 0).astype(int)
    if not any(isinstance(entry, np.ndarray) for entry in entries):
        return np.array([np.nan, *entries])[position]
    return np.select([position == i + 1 for i in range(len(entries))], entries, np.nan)


def _worth_0_or_1(test: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: test(a, b) * 1.0


_NAMED = "exp log sqrt cbrt abs sign sin cos tan arcsin arccos arctan"
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "erfc": _erfc,
    "item": _item,
    "<": _worth_0_or_1(np.less),
    "<=": _worth_0_or_1(np.less_equal),
    ">": _worth_0_or_1(np.greater),
    ">=": _worth_0_or_1(np.greater_equal),
    "==": _worth_0_or_1(np.equal),
    "!=": _worth_0_or_1(np.not_equal),
    **{name: getattr(np, name) for name in _NAMED.split()},
}

# Keyed by node, such as k(-1) or ss(k), or by the name of an undated symbol.
Values = Mapping[Any, Any]


class Procedure(str):
    """The `op` of a node that has no formula, such as the root of an equation.

    It takes numbers, not arrays, and keeps its last result. It prints as its name. Nothing can
    differentiate it or write it as code, so it stands only in parameters and starting values.
    """

    function: Callable[..., Any]
    _last: tuple[tuple[Any, ...], Any] | None

    def __new__(cls, name: str, function: Callable[..., Any]) -> Procedure:
        self = super().__new__(cls, name)
        self.function, self._last = function, None
        return self

    def __call__(self, *args: Any) -> Any:
        args = tuple(float(x) if isinstance(x, float | int) else x for x in args)
        last = self._last
        if last is None or not all(map(_same, args, last[0])):
            last = self._last = args, self.function(*args)
        return last[1]

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other

    __hash__ = object.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return Procedure, (str(self), self.function)


def _same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, float) and isinstance(b, float) and a == b)


def procedures(*roots: Expr) -> list[Expr]:
    """The nodes that have no formula, without those inside them."""
    every = {node for node in walk(roots) if isinstance(node.op, Procedure)}
    return [node for node in walk(roots, stop=every) if node in every]


def evaluate_all(
    roots: Sequence[Expr], values: Values, expect: Callable[[Any, int], Any] | None = None
) -> list[Any]:
    """What is undefined comes out as NaN or infinity, without a warning.

    `expect(levels, date)` averages over what is not known on that date. It is needed for each
    E[…] that is not in `values`.
    """

    def visit(node: Expr, args: list[Any]) -> Any:
        if node.op == "E":
            if expect is None:
                raise KeyError(f"no distribution was given for {node}")
            return expect(args[0], node.shift)
        if isinstance(node.op, Procedure):
            return node.op(*args)
        if args:
            return OPERATIONS[node.op](*args)
        if node.op == "num":
            return node.value
        return values[node.name if node.op == "sym" and not node.shift else node]

    with np.errstate(all="ignore"):
        done = fold(roots, visit, values)
    return [done[root] for root in roots]


def evaluate(root: Expr, values: Values) -> Any:
    if root.op == "sym" and not root.shift and root not in values:
        return values[root.name]
    return root.value if root.op == "num" else evaluate_all([root], values)[0]


def number(root: Expr, values: Values, what: str, place: Place | None) -> float:
    """One finite number, or an error that names `what`."""
    value = float(evaluate(root, values))
    if not math.isfinite(value):
        raise InputError(
            f"{what} is {root}, which is not a finite number.",
            place,
            remedy="Look for a division by zero, an overflow, or a log or a power of a negative "
            "number.",
        )
    return value


def count(root: Expr, values: Values, what: str, place: Place | None, limit: int) -> int:
    """A whole number from 1 to `limit`."""
    value = number(root, values, what, place)
    if value < 1 or abs(value - round(value)) > 1e-9:
        raise InputError(f"{what} is {value:g}.", place, remedy="Give a whole number, 1 or more.")
    if value > limit:
        raise InputError(
            f"{what} is {value:.15g}, over the limit of {limit:,}.", place, remedy="Use fewer."
        )
    return round(value)
