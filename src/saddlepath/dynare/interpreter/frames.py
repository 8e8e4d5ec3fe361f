"""The state of one run of MATLAB code, and the functions that need that state."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from saddlepath.dynare.interpreter.functions import BUILT_IN, IGNORED
from saddlepath.dynare.interpreter.syntax import NotUnderstoodError
from saddlepath.dynare.interpreter.values import (
    concatenate,
    elementwise,
    flat,
    indexed,
    shape,
    whole,
    with_items,
)
from saddlepath.errors import InputError, SolutionError
from saddlepath.text import Text

MAX_STEPS = 1_000_000

# From the caller's frame, the arguments and the number of results wanted, to the results.
Function = Callable[["Frame", Sequence[Any], int], Sequence[Any]]


class NoRootError(SolutionError):
    """A root finder failed."""


@dataclass
class Run:
    """`find` gives a function or a script beside the model, and `load` a .mat file's content."""

    find: Callable[[str], Function | None]
    load: Callable[[str], Mapping[str, Any]]
    globals: dict[str, Any] = field(default_factory=dict)
    steps: int = 0
    # The last search for a root, if it failed and the code went on.
    failure: SolutionError | None = None


@dataclass(slots=True)
class Frame:
    run: Run
    variables: dict[str, Any]
    # The functions of the same file.
    siblings: Mapping[str, Function] = field(default_factory=dict)
    # The names that are declared global.
    shared: set[str] = field(default_factory=set)
    # Values that no assignment changes.
    pinned: Mapping[str, float] = field(default_factory=dict)
    # What `end` stands for in an index.
    last: float = math.nan

    def get(self, name: str) -> Any:
        """A variable's value, or None."""
        value = (self.run.globals if name in self.shared else self.variables).get(name)
        if isinstance(value, InputError):
            raise value.with_traceback(None)
        return value

    def set(self, name: str, value: Any) -> None:
        owner = self.run.globals if name in self.shared else self.variables
        owner[name] = self.pinned.get(name, value)

    def call(self, function: str | Function, args: Sequence[Any], count: int) -> Sequence[Any]:
        if isinstance(name := function, str):
            found = self.siblings.get(name) or self.run.find(name) or _WITH_FRAME.get(name)
            if found is None and name in IGNORED:
                return [{}]
            if found is None and name in BUILT_IN:
                return [BUILT_IN[name](*args)]
            if found is None or name in self.shared:
                reason = f"{name} has no value, and is no function that saddlepath knows"
                raise NotUnderstoodError(reason, name)
            return found(self, args, count)
        return name(self, args, count)


def _root(frame: Frame, finder: str, args: Sequence[Any], flagged: bool) -> tuple[Any, Any, bool]:
    """The root, the residuals and whether it was found. `args` are f, the start and f's others."""
    from saddlepath.dynare.interpreter import roots

    function, start, *others = args
    if isinstance(function, str) and not re.fullmatch(r"\w+", function):
        raise NotUnderstoodError("write the equation as a function, such as @(x) x^2 - 2")

    def equations(x: Any) -> Any:
        return frame.call(function, [x, *others], 1)[0]

    root = getattr(roots, finder)(equations, start)
    if root is not None:
        frame.run.failure = None
        return root, equations(root), True
    frame.run.failure = NoRootError(
        Text("no root was found from this starting value."),
        remedy=Text("Check the parameters, or give a start that is nearer to the root."),
    )
    if not flagged:
        raise frame.run.failure
    undefined = math.nan if finder == "fzero" else elementwise(lambda x: x * math.nan)(start)
    return undefined, undefined, False


def _finder(name: str) -> Function:
    def find(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
        root, residuals, found = _root(frame, name, [*args[:2], *args[3:]], count > 2)
        return [root, residuals, 1.0 if found else -2.0, {}]

    return find


def _csolve(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    root, _, found = _root(frame, "fsolve", [*args[:2], *args[5:]], count > 1)
    return [root, 0.0 if found else 4.0]


def _size(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    sizes = [float(n) for n in shape(args[0])]
    if len(args) > 1:
        return [sizes[whole(args[1]) - 1]]
    return sizes if count > 1 else [concatenate([sizes])]


def _exist(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    name, *kind = args
    if frame.get(name) is not None:
        return [1.0]
    if kind != ["var"] and (name in _WITH_FRAME or name in BUILT_IN or frame.run.find(name)):
        return [2.0]
    if kind[:1] in (["file"], ["dir"]) or "." in name:
        raise NotUnderstoodError("exist cannot look for a file")
    return [0.0]


def _load(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    file, *wanted = (x for x in args if x != "-mat")
    content = frame.run.load(file)
    if missing := [name for name in wanted if name not in content]:
        raise NotUnderstoodError(f"{file} holds no {missing[0]}")
    found = {name: content[name] for name in wanted or content}
    for name, value in () if count else found.items():
        frame.set(name, value)
    return [found]


def _clear(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    for name in args:
        frame.variables.pop(name, None)
    return []


def _parameter(frame: Frame, name: str) -> tuple[dict[str, Any], list[float]]:
    model = frame.run.globals.get("M_", {})
    if name not in model.get("param_names", ()):
        raise NotUnderstoodError(f"the parameter {name} cannot be reached from here")
    return model, [model["param_names"].index(name) + 1.0]


def _get_parameter(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    model, index = _parameter(frame, *args)
    return [indexed(model["params"], index)]


def _set_parameter(frame: Frame, args: Sequence[Any], count: int) -> Sequence[Any]:
    name, value = args
    model, index = _parameter(frame, name)
    values = with_items(model["params"], index, flat(value).item())
    frame.run.globals["M_"] = model | {"params": values}
    return []


_WITH_FRAME: dict[str, Function] = {
    "fzero": _finder("fzero"),
    "fsolve": _finder("fsolve"),
    "csolve": _csolve,
    "feval": lambda frame, args, count: frame.call(args[0], args[1:], count),
    "deal": lambda frame, args, count: list(args) * (count if len(args) == 1 else 1),
    "size": _size,
    "exist": _exist,
    "load": _load,
    "clear": _clear,
    "get_param_by_name": _get_parameter,
    "set_param_value": _set_parameter,
}
