"""The types that a kernel's parameters may have, and how their values reach machine code.

A parameter is an `int`, a `float`, a `bool`, one of the arrays below, a `Function`, or a
NamedTuple of these. A call packs them all into a list of 8-byte words, in order.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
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


def address_of(array: np.ndarray) -> int:
    try:
        # This is the quickest way, but it takes only a writable array that is not empty.
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        if not array.flags.c_contiguous:
            raise
        return array.ctypes.data


def array_of(kind: Any) -> Array | None:
    return getattr(kind, "__metadata__", [None])[0]


def fields_of(kind: Any) -> list[Any]:
    """The kinds in a NamedTuple."""
    return list(kind.__annotations__.values())


class Packing(NamedTuple):
    # For `struct`.
    codes: str
    append: Callable[[Any, list[Any]], None]


@cache
def packing(kind: Any) -> Packing:
    if kind in (int, bool, float):
        return Packing("d" if kind is float else "q", lambda value, words: words.append(value))
    if kind is Function:
        return Packing("QQ", lambda function, words: words.extend(function[:2]))
    if array := array_of(kind):
        return Packing("Q" + "q" * array.ndim, _array_appender(*array))
    return packing_of_all(tuple(fields_of(kind)))


def packing_of_all(kinds: tuple[Any, ...]) -> Packing:
    parts = [packing(kind) for kind in kinds]
    appenders = [part.append for part in parts]

    def append(values: Any, words: list[Any]) -> None:
        for appender, value in zip(appenders, values, strict=True):
            appender(value, words)

    return Packing("".join(part.codes for part in parts), append)


def _array_appender(dtype: np.dtype, ndim: int) -> Callable[[np.ndarray, list[Any]], None]:
    def append(array: np.ndarray, words: list[Any]) -> None:
        if array.dtype != dtype or array.ndim != ndim:
            raise TypeError(f"a kernel wants {ndim}-d {dtype}, not {array.ndim}-d {array.dtype}")
        words += (address_of(array), *array.shape)

    return append
