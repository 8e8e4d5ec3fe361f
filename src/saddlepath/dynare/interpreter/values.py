"""MATLAB's values, with their operators and their indexing.

A number is a float, a matrix a 2-D array, text a str, a cell array a tuple, and a structure a
dict. None is ever changed in place. What MATLAB would make complex is NaN.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from saddlepath.dynare.interpreter.syntax import NotUnderstoodError

MAX_ITEMS = 10_000
EMPTY = np.zeros((0, 0))
COLON = slice(None)


def check_size(*shape: float) -> None:
    if not max(math.prod(shape), *shape) <= MAX_ITEMS:
        raise NotUnderstoodError(f"an array is over the limit of {MAX_ITEMS:,} items")


def matrix(value: Any) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value
    if not isinstance(value, float):
        raise NotUnderstoodError("a number is wanted")
    return np.array([[value]])


def simplified(value: Any) -> Any:
    """From NumPy's result. A vector becomes a column, and a test stays boolean, to index with."""
    array = np.asarray(value)
    if array.size == 1:
        return float(array.item())
    array = array if array.dtype == bool else array.astype(float, copy=False)
    return array[:, None] if array.ndim == 1 else array


def flat(value: Any) -> np.ndarray:
    return matrix(value).ravel(order="F")


def whole(value: Any) -> int:
    if not isinstance(value, float) or not value.is_integer():
        raise NotUnderstoodError("a whole number is wanted")
    return int(value)


def is_true(value: Any) -> bool:
    return value != 0 if type(value) is float else bool(flat(value).size and flat(value).all())


def shape(value: Any) -> tuple[int, ...]:
    if isinstance(value, str | tuple):
        return (1, len(value)) if isinstance(value, str) else (len(value), 1)
    return value.shape if isinstance(value, np.ndarray) else (1, 1)


def elementwise(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*args: Any) -> Any:
        if len(args) != getattr(function, "nin", len(args)):
            raise NotUnderstoodError("the number of arguments is wrong")
        if all(type(x) is float for x in args):
            return float(function(*args))
        arrays = [matrix(x).astype(float) for x in args]
        check_size(*np.broadcast_shapes(*(x.shape for x in arrays)))
        return simplified(function(*arrays))

    return apply


def _is_number(value: Any) -> bool:
    return isinstance(value, float)


def _times(a: Any, b: Any) -> Any:
    if _is_number(a) or _is_number(b):
        return OPERATORS[".*"](a, b)
    check_size(shape(a)[0], shape(b)[1])
    return simplified((1.0 * matrix(a)) @ matrix(b))


def left_divide(a: Any, b: Any) -> Any:
    if _is_number(a):
        return OPERATORS["./"](b, a)
    try:
        return simplified(np.linalg.solve(matrix(a), matrix(b)))
    except np.linalg.LinAlgError:
        raise NotUnderstoodError("the matrix is singular, or not square") from None


def _divide(a: Any, b: Any) -> Any:
    if _is_number(b):
        return OPERATORS["./"](a, b)
    return transpose(left_divide(transpose(b), transpose(a)))


def _power(a: Any, b: Any) -> Any:
    if _is_number(a) and _is_number(b):
        return OPERATORS[".^"](a, b)
    return simplified(np.linalg.matrix_power(1.0 * matrix(a), whole(b)))


def transpose(value: Any) -> Any:
    return value if isinstance(value, float | tuple) else matrix(value).T


_UFUNCS: dict[str, np.ufunc] = {
    **{"+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"==": np.equal, "~=": np.not_equal, "!=": np.not_equal},
    **{"&": np.logical_and, "|": np.logical_or},
}
OPERATORS: dict[str, Callable[..., Any]] = {
    **{sign: elementwise(function) for sign, function in _UFUNCS.items()},
    **{"*": _times, "/": _divide, "\\": left_divide, "^": _power},
}
# Far quicker on two numbers, but they raise an error where MATLAB gives Inf.
ON_NUMBERS: dict[str, Callable[[float, float], float]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{".*": operator.mul, "./": operator.truediv, "^": math.pow, ".^": math.pow},
}


def span(first: float, step: float, last: float) -> Any:
    count = max(0, math.floor((last - first) / step + 1e-10) + 1)
    check_size(count)
    return simplified(first + step * np.arange(count)[None])


def concatenate(rows: Sequence[Sequence[Any]]) -> Any:
    if len(rows) == 1 and all(isinstance(x, str) for x in rows[0]):
        check_size(sum(map(len, rows[0])))
        return "".join(rows[0])
    blocks = [kept for row in rows if (kept := [matrix(x) for x in row if math.prod(shape(x))])]
    check_size(sum(x.size for row in blocks for x in row))
    return simplified(np.block(blocks)) if blocks else EMPTY


def _positions(index: Any, length: int) -> np.ndarray:
    if index is COLON:
        return np.arange(length)
    if (numbers := flat(index)).dtype == bool:
        return np.flatnonzero(numbers)
    if not ((numbers >= 1) & (numbers % 1 == 0)).all():
        raise NotUnderstoodError("an index is a whole number from 1")
    check_size(numbers.max(initial=0))
    return numbers.astype(int) - 1


def indexed(value: Any, args: Sequence[Any]) -> Any:
    """value(args). A list of names serves as a cell array, and as Dynare 4's matrix of letters."""
    if isinstance(value, tuple) and args[1:] in ([], [COLON], [1.0]):
        if type(args[0]) is float and args[0] >= 1:
            return value[whole(args[0]) - 1]
        items = tuple(value[i] for i in _positions(args[0], len(value)))
        return items[0] if len(items) == 1 else items
    if isinstance(value, str) and len(args) == 1:
        return "".join(value[i] for i in _positions(args[0], len(value)))
    array = matrix(value)
    if len(args) == 2:
        return simplified(array[np.ix_(*map(_positions, args, array.shape))])
    (index,) = args
    if type(index) is float and index >= 1:
        return float(flat(array)[whole(index) - 1])
    items = flat(array)[_positions(index, array.size)]
    if index is COLON:
        return simplified(items)
    if 1 in array.shape and array.size > 1 and 1 in shape(index):
        return simplified(items[None] if len(array) == 1 else items)
    return simplified(
        items if flat(index).dtype == bool else items.reshape(shape(index), order="F")
    )


def with_items(old: Any, args: Sequence[Any], new: Any) -> Any:
    """What old(args) = new leaves. An array grows as needed."""
    array, items = matrix(old).astype(float), matrix(new)
    if len(args) == 1 and type(new) is type(args[0]) is float and 1 <= args[0] <= array.size:
        array.T.flat[whole(args[0]) - 1] = new
        return simplified(array)
    if len(args) == 2:
        lengths = array.shape if array.size else items.shape
        rows, columns = np.ix_(*map(_positions, args, lengths))
        items = items.reshape(rows.size, columns.size) if items.size > 1 else items
    else:
        (index,), items = args, flat(items)
        at = _positions(index, array.size)
        rows, columns = (0 * at, at) if len(array) <= 1 else np.divmod(at, len(array))[::-1]
        rows, columns = (at, 0 * at) if len(array) > 1 == array.shape[1] else (rows, columns)
    needed = np.maximum(array.shape, (rows.max(initial=-1) + 1, columns.max(initial=-1) + 1))
    check_size(*needed)
    array = np.pad(array, [(0, more) for more in needed - array.shape])
    array[rows, columns] = items
    return simplified(array)
