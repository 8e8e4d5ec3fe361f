"""NAME_steadystate.m, with the signature of Dynare 4 or of Dynare 5.

[ys, check] = f(ys, exo)                          changes the global M_.params
[ys, params, check] = f(ys, exo, M_, options_)
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from saddlepath.dynare.declarations import PARAMETER, SHOCK, VARIABLE
from saddlepath.dynare.interpreter.frames import NoRootError
from saddlepath.dynare.interpreter.program import located, new_run, routine
from saddlepath.dynare.interpreter.syntax import NotUnderstoodError
from saddlepath.dynare.interpreter.values import flat, is_true, simplified
from saddlepath.dynare.matlab import Matlab, without_strings
from saddlepath.dynare.source import Piece, SourceText
from saddlepath.dynare.statements import matlab
from saddlepath.dynare.workspace import Value, Workspace, item
from saddlepath.errors import InputError, Place, SaddlepathError, SolutionError
from saddlepath.expressions.evaluate import Procedure, evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, make, num, sym
from saddlepath.model.economy import SteadyFunction
from saddlepath.results.wording import listed
from saddlepath.text import Text

_OPTIONS = {"solve_tolf": 6e-6, "solve_tolx": 4e-11, "debug": 0.0}
# Reading the parameters in, and writing the same ones back, changes none.
_READS = re.compile(r"M_?\.params|get_param_by_name")
_READS_ALL = re.compile(r"eval\b.*=\s*M_?\.params")
_COPIES = re.compile(r"M_?\.params|(NaN|nan|zeros)\(.*\)")


@dataclass(frozen=True)
class _Function:
    """From the values of the parameters, the variables and the shocks, to what the file gives."""

    file: str
    files: Mapping[str, Any]
    parameters: tuple[str, ...]
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    instruments: tuple[str, ...] | None

    def __call__(self, *numbers: float, pinned: Mapping[str, float] = {}) -> dict[str, float]:
        main = routine(self.file, self.files[self.file])
        if main.header is None or not main.outputs:
            raise InputError(
                "a steady-state file is a function.",
                Place(self.file, 1),
                remedy="Start it with: function [ys, params, check] = NAME_steadystate(ys, exo, "
                "M_, options_)",
            )
        first, second = len(self.parameters), len(self.parameters) + len(self.variables)
        params, ys, exo = map(
            simplified, (numbers[:first], numbers[first:second], numbers[second:])
        )
        model = self._structure() | {"params": params}
        results = {"steady_state": ys, "exo_steady_state": exo}
        ramsey = {"ramsey_policy": float(self.instruments is not None)}
        options = _OPTIONS | ramsey | {"instruments": self.instruments or ()}
        run = new_run(self.files, M_=model, oo_=results, options_=options, lgy_=self.variables)
        # In the oldest files each parameter is a global variable.
        run.globals = dict(zip(self.parameters, numbers, strict=False)) | run.globals
        with located(main.header):
            frame = main.enter(run, [ys, exo, model, options], pinned)
            ys, *rest = map(frame.get, main.outputs)
            modern = (len(rest) > 1 and len(main.inputs) > 2) or "params" in main.outputs[1:2]
            params, check, *_ = (
                [*rest, None] if modern else [run.globals["M_"]["params"], *rest, None]
            )
            if check is not None and is_true(check):
                raise run.failure or SolutionError(
                    Text("the file reports that there is no steady state at these parameters."),
                    remedy=Text("Look at the conditions under which it sets check."),
                )
            found = _named(self.parameters, params) | _named(self.variables, ys)
            had = dict(zip(self.parameters, numbers, strict=False))
            lost = [n for n, x in found.items() if math.isfinite(had.get(n, 0)) > math.isfinite(x)]
            if lost:
                raise run.failure or SolutionError(
                    Text("the file gives no real, finite value to {names}.", names=listed(lost)),
                    remedy=Text(
                        "Look for a parameter with no value, a division by zero, or a log or a "
                        "power of a negative number."
                    ),
                )
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def _structure(self) -> dict[str, Any]:
        lists = {"param": self.parameters, "endo": self.variables, "exo": self.shocks}
        return {
            "fname": self.file.removesuffix("_steadystate.m"),
            "orig_endo_nbr": float(len(self.variables)),
            **{f"{kind}_names": names for kind, names in lists.items()},
            **{f"{kind}_nbr": float(len(names)) for kind, names in lists.items()},
        }


def _named(names: Sequence[str], array: Any) -> dict[str, float]:
    numbers = [] if array is None else (1.0 * flat(array)).tolist()
    if len(numbers) < len(names):
        raise NotUnderstoodError(f"the function gives no value to {names[len(numbers)]}")
    return dict(zip(names, numbers, strict=False))


class SteadyFile:
    """The file while the model is read. It takes the place of a SteadyBlock."""

    def __init__(self, source: SourceText, workspace: Workspace) -> None:
        file = source.place(0).file
        self.places = {"steady_state_model": Place(file)}
        # The parameters that it has changed.
        self.parameters: set[str] = set()
        # Why it cannot be used, if it cannot.
        self.external: SaddlepathError | None = None
        # What it was given in its last run.
        self.inputs: list[Expr] = []
        self._source, self._workspace = source, workspace
        parameters, variables, shocks = (
            tuple(workspace.names.of(kind)) for kind in (PARAMETER, VARIABLE, SHOCK)
        )
        self._function = _Function(
            file,
            {**workspace.files, file: source.text},
            parameters,
            variables,
            shocks,
            workspace.instruments,
        )
        self._procedure = Procedure("steady_state", self._function)
        # Its own results on which a later run does not depend.
        self._spent: set[Value] = set()

    def run(self) -> dict[str, Value]:
        """What the file gives each name, from the workspace as it stands."""
        workspace, function = self._workspace, self._function
        held = [workspace.parameters.get(name, num(math.nan)) for name in function.parameters]
        held += [workspace.levels.get(n, ZERO) for n in (*function.variables, *function.shocks)]
        self.inputs = [self._input(value) for value in held]
        numbers = evaluate_all(self.inputs, workspace.numbers)
        try:
            found = self._procedure(*numbers)
        except SaddlepathError as error:
            guesses = _guesses(self._source, workspace, error)
            # If the file itself refuses these parameters, it may still accept others.
            self.external = error if isinstance(error, InputError | NoRootError) else None
            return guesses
        self.external = None
        before = dict(zip(function.parameters, numbers, strict=False))
        self.parameters |= {name for name, x in before.items() if found.get(name, x) not in [x]}
        call, piece = make(self._procedure, *self.inputs), Piece(self._source, 0, "")
        values = {
            name: workspace.version(item(call, name), piece, value)
            for name, value in found.items()
            if name in self.parameters or name not in before
        }
        unread = self._ignores_its_parameters(numbers, found)
        self._spent.update(v for name, v in values.items() if unread or name not in before)
        return values

    def _input(self, value: Value) -> Expr:
        if isinstance(value, InputError):
            return num(math.nan)
        return num(self._workspace.number(value)) if value in self._spent else value

    def _ignores_its_parameters(self, numbers: list[float], found: dict[str, float]) -> bool:
        """Then one run is enough at other parameters, however often the model says `steady`."""
        own = {i for i, name in enumerate(self._function.parameters) if name in self.parameters}
        try:
            blanked = (math.nan if i in own else x for i, x in enumerate(numbers))
            return not own or self._function(*blanked) == found
        except SaddlepathError:
            return False

    def bound(self, inputs: Sequence[Expr]) -> SteadyFunction:
        """Economy.steady_file, for `inputs` that are in terms of the model's parameters."""
        function = self._function
        names = (*function.parameters, *function.variables, *function.shocks)
        free = function.instruments or ()
        given = [sym(n) if n in free else x for n, x in zip(names, inputs, strict=True)]
        return partial(_at_parameters, function, given)


def _at_parameters(
    function: _Function,
    inputs: Sequence[Expr],
    parameters: Mapping[str, float],
    pinned: Mapping[str, float],
) -> dict[str, float]:
    return function(*evaluate_all(inputs, parameters), pinned=pinned)


def _guesses(source: SourceText, workspace: Workspace, error: SaddlepathError) -> dict[str, Value]:
    """The levels that plain arithmetic gives. A file that may set a parameter raises `error`."""
    outer, workspace.scalars = workspace.scalars, dict(workspace.parameters)
    reader, kinds = Matlab(workspace), workspace.names.kinds
    pieces = matlab(source, 0, len(source.text))
    first = next((i for i, piece in enumerate(pieces) if _READS_ALL.match(piece.text)), 0)
    for piece in pieces[first:]:
        code, count = without_strings(piece.text), len(reader.assigned)
        left, right = (side.text for side in piece.sides() or (piece, piece))
        if re.match(r"(function|eval)\b", code) or (left in kinds and _READS.match(right)):
            continue
        if re.match(r"load\b", code):
            raise error
        reader.read(piece)
        for name, _ in reader.assigned[count:]:
            whole = name.endswith("params") and not _COPIES.fullmatch(right)
            if whole or kinds.get(name) == PARAMETER:
                raise error
    if reader.hazards:
        raise error
    found, workspace.scalars = workspace.scalars, outer
    return {name: value for name, value in found.items() if kinds.get(name) == VARIABLE}
