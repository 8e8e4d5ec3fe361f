"""The types that a kernel's parameters may have, and how their values reach machine code.

A parameter is an `int`, a `float`, a `bool`, one of the arrays below, a `Function`, or a
NamedTuple of these. A call packs them all into a list of 8-byte words, in order.
"""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Callable, Sequence
from itertools import count
from typing import Annotated, Any, NamedTuple

import numpy as np


class Array(NamedTuple):
    """C-contiguous. Compiled code checks no index, and does not count from the end."""

    dtype: np.dtype
    ndim: int


Vector = Annotated[np.ndarray, Array(np.dtype("float64"), 1)]
Matrix = Annotated[np.ndarray, Array(np.dtype("float64"), 2)]
Integers = Annotated[np.ndarray, Array(np.dtype("int64"), 1)]
IntegerMatrix = Annotated[np.ndarray, Array(np.dtype("int64"), 2)]
Indices = Annotated[np.ndarray, Array(np.dtype("int32"), 1)]
# A vector that another kernel passes through `call`. Its length is not known.
Pointer = Annotated[np.ndarray, Array(np.dtype("float64"), 0)]


class Function(NamedTuple):
    """Machine code with its first argument already given. `call` passes the others."""

    address: int
    context: int
    # The same function for a kernel that runs as Python. It keeps the addresses alive.
    python: Callable[..., float]


def call(function: Function, *arguments: Any) -> float:
    """Calls a Function with vectors and integers."""
    return function.python(*arguments)


_addressof, _from_buffer = ctypes.addressof, ctypes.c_char.from_buffer


def address_of(array: Any) -> int:
    try:
        # This is the quickest way, but it takes only a writable array.
        return _addressof(_from_buffer(array)) if getattr(array, "size", 1) else 0
    except (TypeError, ValueError):
        if not array.flags.c_contiguous:
            raise
        return array.ctypes.data


def array_of(kind: Any) -> Array | None:
    return getattr(kind, "__metadata__", [None])[0]


def fields_of(kind: Any) -> list[Any]:
    """The kinds in a NamedTuple."""
    return list(kind.__annotations__.values())


def packer(kinds: Sequence[Any]) -> Callable[..., bytes]:
    """From values of these kinds to their words. It is generated, as it runs at every call."""
    space: dict[str, Any] = {"address_of": address_of, "refuse": _refuse}
    words: dict[str, str] = {}
    checks: list[str] = []
    names = (f"x{i}" for i in count())

    def pattern(kind: Any) -> str:
        """For the left side of an assignment that unpacks a value of this kind."""
        name = next(names)
        if kind in (int, bool, float):
            words[name] = "d" if kind is float else "q"
        elif kind is Function:
            words.update({f"{name}[0]": "Q", f"{name}[1]": "Q"})
        elif array := array_of(kind):
            words.update({f"address_of({name})": "Q", f"*{name}.shape": "q" * array.ndim})
            space[f"{name}_kind"] = array
            checks.append(
                f"if ({name}.dtype, {name}.ndim) != {name}_kind: refuse({name}, {name}_kind)"
            )
        else:
            return f"[{', '.join(map(pattern, fields_of(kind)))}]"
        return name

    lines = [f"[{', '.join(map(pattern, kinds))}] = values", *checks]
    space["pack"] = struct.Struct("".join(words.values())).pack
    exec("\n    ".join(["def f(*values):", *lines, f"return pack({', '.join(words)})"]), space)
    return space["f"]


def _refuse(given: np.ndarray, wanted: Array) -> None:
    raise TypeError(f"a kernel wants {wanted}, not {Array(given.dtype, given.ndim)}")
