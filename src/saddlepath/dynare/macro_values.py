"""The values of the macro language, and what can be done with them.

A value is a bool, a float, a str, a tuple or a list (Dynare's array). A wrong operand
raises TypeError or ValueError, which the caller reports with its line.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

MAX_ITEMS = 100_000
MAX_DEPTH = 50
_KINDS = {bool: "boolean", float: "real", str: "string", tuple: "tuple", list: "array"}


def kind(value: Any) -> str:
    return _KINDS[type(value)]


def within_limit(count: float) -> None:
    if not count <= MAX_ITEMS:
        raise ValueError(f"a value is over the limit of {MAX_ITEMS:,} items")


def weight(value: Any) -> int:
    """The number of items at every depth, which must be within the limits."""
    total, level = 1, [value]
    for _ in range(MAX_DEPTH):
        total += sum(len(item) for item in level if isinstance(item, str | tuple | list))
        within_limit(total - 1)
        level = [part for item in level if isinstance(item, tuple | list) for part in item]
        if not level:
            return total
    raise ValueError(f"a value nests past the limit of {MAX_DEPTH}")


def to_text(value: Any) -> str:
    if isinstance(value, tuple | list):
        items = ", ".join(map(to_text, value))
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value + 0.0:.15g}"


def truth(value: Any) -> bool:
    if not isinstance(value, bool | float):
        raise TypeError(f"a condition is a boolean or a real, and this is of type {kind(value)}")
    return bool(value)


def items(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise TypeError(f"an array is wanted, and this is of type {kind(value)}")
    return list(value)


def _real(value: Any) -> float:
    if not isinstance(value, float):
        raise TypeError(f"a real is wanted, and this is of type {kind(value)}")
    return value


def span(*bounds: Any) -> list[float]:
    first, last = _real(bounds[0]), _real(bounds[-1])
    step = _real(bounds[1]) if len(bounds) == 3 else 1.0
    values: list[float] = []
    # Dynare adds the step again and again, so that 0:0.1:0.3 stops at 0.2.
    while first <= last if step > 0 else (step < 0 and first >= last):
        values.append(first)
        within_limit(len(values))
        first += step
    return values


def select(value: Any, *indices: Any) -> Any:
    """Counting from 1. A single item comes out of its array."""
    whole = value if isinstance(value, str) else items(value)
    chosen = []
    for index in (i for group in indices for i in (group if isinstance(group, list) else [group])):
        if not (_real(index).is_integer() and 1 <= index <= len(whole)):
            raise ValueError(f"the index {to_text(index)} is not one of 1 to {len(whole)}")
        chosen.append(whole[int(index) - 1])
    if isinstance(value, str):
        return "".join(chosen)
    return chosen[0] if len(chosen) == 1 else chosen


def _product(left: list[Any], right: list[Any]) -> list[Any]:
    def parts(item: Any) -> tuple[Any, ...]:
        return item if isinstance(item, tuple) else (item,)

    within_limit(len(left) * weight(right) + len(right) * weight(left))
    return [parts(a) + parts(b) for a in left for b in right]


def _power(array: list[Any], times: float) -> list[Any]:
    if not (times.is_integer() and 1 <= times <= MAX_DEPTH):
        raise ValueError(f"the power of an array is a whole number from 1 to {MAX_DEPTH}")
    result = array
    for _ in range(int(times) - 1):
        result = _product(result, array)
    return result


def _among(candidates: list[Any], array: list[Any], wanted: bool) -> list[Any]:
    # repr tells true from 1, as Dynare does.
    members = set(map(repr, array))
    return [item for item in candidates if (repr(item) in members) == wanted]


_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_BINARY: dict[tuple[type, type], dict[str, Callable[[Any, Any], Any]]] = {
    (float, float): {
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "^": math.pow,
        **_ORDER,
    },
    (str, str): {"+": operator.add, **_ORDER},
    (list, list): {
        "+": operator.add,
        "-": lambda a, b: _among(a, b, False),
        "*": _product,
        "|": lambda a, b: a + _among(list({repr(item): item for item in b}.values()), a, False),
        "&": lambda a, b: _among(b, a, True),
    },
    (list, float): {"^": _power},
}


def binary(left: Any, op: str, right: Any) -> Any:
    if op in ("==", "!="):
        return (type(left) is type(right) and left == right) == (op == "==")
    if op == "in":
        return any(binary(left, "==", item) for item in items(right))
    apply = _BINARY.get((type(left), type(right)), {}).get(op)
    if apply is None:
        raise TypeError(f"'{op}' does not join the types {kind(left)} and {kind(right)}")
    return apply(left, right)


def unary(op: str, value: Any) -> Any:
    if op == "!":
        return not truth(value)
    return 0.0 - _real(value) if op == "-" else _real(value)


def cast(to: str, value: Any) -> Any:
    if to == "string":
        return to_text(value)
    parts = list(value) if isinstance(value, list | tuple) else [value]
    if to in ("array", "tuple"):
        return parts if to == "array" else tuple(parts)
    if len(parts) != 1:
        raise ValueError(f"only a single item can be cast to {to}")
    number = float({"true": 1, "false": 0}.get(str(parts[0]).lower(), parts[0]))
    return bool(number) if to == "bool" else number


def _on_reals(function: Callable[..., float]) -> Callable[..., Any]:
    return lambda *args: float(function(*map(_real, args)))


def _is_a(name: str) -> Callable[..., Any]:
    return lambda value: kind(value) == name


_MATH = "exp log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
_REAL: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _MATH.split()},
    **dict.fromkeys(("log", "ln"), lambda x: math.log(x)),
    "max": max,
    "min": min,
    "mod": math.fmod,
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normpdf": lambda x, *shape: NormalDist(*shape).pdf(x),
    "normcdf": lambda x, *shape: NormalDist(*shape).cdf(x),
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _on_reals(function) for name, function in _REAL.items()},
    **{f"is{name}": _is_a(name) for name in _KINDS.values()},
    **dict.fromkeys(("empty", "isempty"), lambda value: len(value) == 0),
    "length": lambda value: float(len(value)),
    "sum": lambda value: float(sum(map(_real, items(value)))),
}
