"""The kinds of kinds.py as Numba's types, through its extension interface.

NumPy's arrays would bring reference counts and Numba's run-time library into the machine code.
A `View` is only an address and a shape. It has `len`, `.shape`, `a[i]`, `a[i, j]`, the row
`a[i]` of a matrix, and the slices `a[i:]` and `a[i:j]` of a vector.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator
from itertools import count
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    register_model,
    type_callable,
)

from saddlepath.compiler.kinds import Function, Pointer, array_of, fields_of

_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
_FUNCTION = types.UniTuple(types.uint64, 2)


class View(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"View({dtype}, {ndim})")


@register_model(View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: View) -> None:
        shape = types.UniTuple(types.int64, view.ndim)
        super().__init__(manager, view, [("data", types.CPointer(view.dtype)), ("shape", shape)])


make_attribute_wrapper(View, "shape", "shape")


def numba_type(kind: Any) -> Any:
    if kind in _SCALARS:
        return _SCALARS[kind]
    if kind is Function:
        return _FUNCTION
    if array := array_of(kind):
        return View(numba.from_dtype(array.dtype), max(array.ndim, 1))
    if hasattr(kind, "_fields"):
        return types.BaseTuple.from_types([*map(numba_type, fields_of(kind))], kind)
    return types.Tuple([*map(numba_type, kind.__args__)])


def _view(context: Any, builder: Any, view: View, data: Any, *shape: Any) -> Any:
    value = builder.insert_value(ir.Constant(context.get_value_type(view), ir.Undefined), data, 0)
    for axis, size in enumerate(shape):
        value = builder.insert_value(value, size, [1, axis])
    return value


def _item_type(view: Any, index: Any) -> Any:
    if isinstance(view, View) and isinstance(index, types.Integer):
        return view.dtype if view.ndim == 1 else View(view.dtype, 1)
    if isinstance(view, View) and isinstance(index, types.BaseTuple) and view.ndim == 2:
        return view.dtype
    return None


def _item_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (view, index), (array, position) = signature.args[:2], values[:2]
    parts = [(position, index)]
    if isinstance(index, types.BaseTuple):
        parts = [(builder.extract_value(position, i), kind) for i, kind in enumerate(index)]
    offset, *column = (context.cast(builder, *part, types.int64) for part in parts)
    if view.ndim == 2:
        offset = builder.mul(offset, builder.extract_value(array, [1, 1]))
    offset = builder.add(offset, *column) if column else offset
    return builder.gep(builder.extract_value(array, 0), [offset], inbounds=True)


type_callable(operator.getitem)(lambda _: lambda view, index: _item_type(view, index))
type_callable(len)(lambda _: lambda view: types.int64 if isinstance(view, View) else None)
type_callable(operator.setitem)(
    lambda _: lambda view, index, value: _item_type(view, index) and types.none
)


@lower_builtin(len, View)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [1, 0])


@lower_builtin(operator.getitem, View, types.Integer)
@lower_builtin(operator.getitem, View, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _item_address(context, builder, signature, values)
    if isinstance(row := signature.return_type, View):
        return _view(context, builder, row, address, builder.extract_value(values[0], [1, 1]))
    return builder.load(address)


@lower_builtin(operator.setitem, View, types.Integer, types.Any)
@lower_builtin(operator.setitem, View, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _item_address(context, builder, signature, values))
    return context.get_dummy_value()


@intrinsic
def _part(_: Any, view: Any, start: Any, size: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _item_address(context, builder, signature, values)
        return _view(context, builder, view, address, values[2])

    return view(view, types.int64, types.int64), emit


@overload(operator.getitem)
def _slice(view, index):  # type: ignore[no-untyped-def]
    if isinstance(view, View) and isinstance(index, types.SliceType) and view.ndim == 1:
        return lambda view, index: _part(
            view, index.start, min(index.stop, len(view)) - index.start
        )
    return None


@intrinsic
def call(_: Any, function: Any, *arguments: Any) -> Any:
    """The compiled form of `kinds.call`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, first = (builder.extract_value(values[0], i) for i in range(2))
        passed = [builder.inttoptr(first, _WORD.as_pointer())]
        for i, kind in enumerate(arguments):
            value = builder.extract_value(values[1], i)
            if isinstance(kind, View):
                passed.append(builder.extract_value(value, 0))
            else:
                passed.append(context.cast(builder, value, kind, types.int64))
        callee = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
        return builder.call(builder.inttoptr(address, callee.as_pointer()), passed)

    return types.float64(function, types.StarArgTuple.from_types(arguments)), emit


def unpacker(kinds: list[Any]) -> Any:
    """A function from the packed words, and two pointers, to a tuple of a kernel's arguments."""
    result = types.BaseTuple.from_types([*map(numba_type, kinds)])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words: Iterator[Any] = (builder.load(builder.gep(values[0], [_WORD(i)])) for i in count())
        pointers = iter(values[1:])

        def read(kind: Any) -> Any:
            target = numba_type(kind)
            if kind is float:
                return builder.bitcast(next(words), ir.DoubleType())
            if kind in (int, bool):
                return context.cast(builder, next(words), types.int64, target)
            if kind is Function:
                return context.make_tuple(builder, target, [next(words), next(words)])
            if kind == Pointer:
                return _view(context, builder, target, next(pointers), _WORD(2**62))
            if array := array_of(kind):
                data = builder.inttoptr(next(words), context.get_value_type(target).elements[0])
                shape = [next(words) for _ in range(array.ndim)]
                return _view(context, builder, target, data, *shape)
            return context.make_tuple(builder, target, [*map(read, fields_of(kind))])

        return context.make_tuple(builder, result, [*map(read, kinds)])

    return intrinsic(lambda _, words, a, b: (result(words, a, b), emit))
