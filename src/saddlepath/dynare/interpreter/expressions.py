"""From the tree of an expression, or of an assignment's target, to a function of the frame."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from saddlepath.dynare.interpreter import values
from saddlepath.dynare.interpreter.frames import Frame
from saddlepath.dynare.interpreter.functions import IGNORED
from saddlepath.dynare.interpreter.syntax import NotUnderstoodError, Tree, parse_tree

Getter = Callable[[Frame], Any]
Setter = Callable[[Frame, Any], None]

_negative, _not = values.elementwise(np.negative), values.elementwise(np.logical_not)


def getter(tree: Tree) -> Getter:
    match tree:
        case "constant", value:
            return lambda frame: value
        case ("colon",):
            return lambda frame: values.COLON
        case "name", "end":
            return lambda frame: frame.last
        case "name", name:
            return _variable(name, results(tree, 1))
        case "binary", left, sign, right:
            return _binary(getter(left), sign, getter(right))
        case "unary", sign, operand:
            inner, apply = getter(operand), _negative if sign == "-" else _not
            if sign == "-":
                return lambda frame: -x if type(x := inner(frame)) is float else apply(x)
            return inner if sign == "+" else lambda frame: apply(inner(frame))
        case "transpose", operand:
            inner = getter(operand)
            return lambda frame: values.transpose(inner(frame))
        case "range", first, second, third:
            parts = (first, second, third) if third else (first, ("constant", 1.0), second)
            ends = list(map(getter, parts))
            return lambda frame: values.span(*(end(frame) for end in ends))
        case "matrix", *rows:
            grid = [list(map(getter, row)) for row in rows if row]
            return lambda frame: values.concatenate([[x(frame) for x in row] for row in grid])
        case "cell", *rows if len(kept := list(filter(None, rows))) < 2 or max(map(len, kept)) < 2:
            items = [getter(item) for row in rows for item in row]
            return lambda frame: tuple(item(frame) for item in items)
        case "field", owner, key:
            inner, field = getter(owner), getter(key)
            return lambda frame: _field(inner(frame), field(frame))
        case "handle", name:
            return lambda home: lambda _, args, count: home.call(name, args, count)
        case "anonymous", names, body:
            return _anonymous(names[1:] if names else (), body)
        case "index", _, _:
            call = results(tree, 1)
            return lambda frame: call(frame)[0]
    raise NotUnderstoodError("a cell array has one row or one column here")


def results(tree: Tree, count: int) -> Callable[[Frame], Sequence[Any]]:
    """For a call that may give several results, or none."""
    if tree[0] not in ("name", "index"):
        single = getter(tree)
        return lambda frame: [single(frame)]
    owner, trees = tree[1:] if tree[0] == "index" else (tree, ())
    name = owner[1] if owner[0] == "name" else ""
    inner: Getter = (lambda frame: frame.get(name)) if name else getter(owner)
    arguments = _arguments(trees)

    def call(frame: Frame) -> Sequence[Any]:
        value = inner(frame)
        if value is None:
            unread = name in IGNORED and not (name in frame.siblings or frame.run.find(name))
            return frame.call(name, [] if unread else arguments(frame, None), count)
        if callable(value) and tree[0] == "index":
            return value(frame, arguments(frame, None), count)
        return [values.indexed(value, arguments(frame, value)) if trees else value]

    return call


@lru_cache(maxsize=4096)
def results_of(text: str, count: int) -> Callable[[Frame], Sequence[Any]]:
    return results(parse_tree(text), count)


def setter(tree: Tree) -> Setter:
    match tree:
        case "name", name:
            return lambda frame, value: frame.set(name, value)
        case "field", ("name", "M_" | "oo_" as root), key if key != ("constant", "params"):
            raise NotUnderstoodError(f"only M_.params may be set, and no other part of {root}")
        case "field", owner, key:
            old, store, field = _present(owner), setter(owner), getter(key)
            return lambda frame, x: store(frame, _structure(old(frame)) | {field(frame): x})
        case "index", owner, trees:
            old, store, arguments = _present(owner), setter(owner), _arguments(trees)

            def set_items(frame: Frame, value: Any) -> None:
                array = values.EMPTY if (found := old(frame)) is None else found
                store(frame, values.with_items(array, arguments(frame, array), value))

            return set_items
    raise NotUnderstoodError("this cannot be assigned to")


def _present(tree: Tree) -> Getter:
    """What a target holds so far, or None."""
    if tree[0] == "field":
        owner, field = _present(tree[1]), getter(tree[2])
        return lambda frame: _structure(owner(frame)).get(field(frame))
    return (lambda frame: frame.get(tree[1])) if tree[0] == "name" else getter(tree)


def _structure(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    if value is None or 0 in values.shape(value):
        return {}
    raise NotUnderstoodError("a structure is wanted")


def _field(owner: Any, name: str) -> Any:
    if (value := _structure(owner).get(name)) is None:
        raise NotUnderstoodError(f"the field {name} is not known")
    return value


def _variable(name: str, otherwise: Callable[[Frame], Sequence[Any]]) -> Getter:
    def read(frame: Frame) -> Any:
        value = frame.variables.get(name)
        return value if type(value) is float else otherwise(frame)[0]

    return read


def _binary(left: Getter, sign: str, right: Getter) -> Getter:
    if sign == "&&":
        return lambda frame: float(values.is_true(left(frame)) and values.is_true(right(frame)))
    if sign == "||":
        return lambda frame: float(values.is_true(left(frame)) or values.is_true(right(frame)))
    general = values.OPERATORS[sign]
    quick = values.ON_NUMBERS.get(sign, general)

    def apply(frame: Frame) -> Any:
        a, b = left(frame), right(frame)
        if type(a) is float is type(b):
            try:
                return quick(a, b)
            except (ArithmeticError, ValueError):
                pass
        return general(a, b)

    return apply


def _arguments(trees: Sequence[Tree]) -> Callable[[Frame, Any], list[Any]]:
    getters = list(map(getter, trees))
    if "end" not in _names(tuple(trees)):
        return lambda frame, _: [get(frame) for get in getters]

    def with_end(frame: Frame, array: Any) -> list[Any]:
        outer, sizes, found = frame.last, values.shape(array), []
        for i, get in enumerate(getters):
            if array is not None:
                frame.last = float(sizes[i] if len(getters) > 1 else math.prod(sizes))
            found.append(get(frame))
        frame.last = outer
        return found

    return with_end


def _names(tree: Tree) -> Iterator[str]:
    if tree[:1] == ("name",):
        yield tree[1]
    for part in tree:
        if isinstance(part, tuple):
            yield from _names(part)


def _anonymous(parameters: Sequence[str], body: Tree) -> Getter:
    used, compute = set(_names(body)).difference(parameters), getter(body)

    def make(home: Frame) -> Any:
        held = {name: value for name in used if (value := home.get(name)) is not None}

        def call(_: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
            home.run.steps += 1
            given = held | dict(zip(parameters, args, strict=True))
            return [compute(Frame(home.run, given, home.siblings))]

        return call

    return make
