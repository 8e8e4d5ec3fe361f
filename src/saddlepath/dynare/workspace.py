"""The values that a file's assignments leave behind, each run once and in order.

Every assignment makes a new version of its name. At the end, the last version of a parameter
becomes the parameter itself, so that --set carries through to what was computed from it, while
earlier versions and undeclared scalars are written out. What cannot be worked out holds the
error that says why, which is raised only if the model turns out to need the value.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

from saddlepath.dynare.declarations import PARAMETER, VARIABLE, Declarations
from saddlepath.dynare.interpreter.expressions import results_of, setter
from saddlepath.dynare.interpreter.frames import Frame
from saddlepath.dynare.interpreter.functions import CONSTANTS
from saddlepath.dynare.interpreter.program import located, new_run
from saddlepath.dynare.interpreter.syntax import NotUnderstoodError, parse_tree
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.syntax import FUNCTIONS, built_in, parse
from saddlepath.errors import InputError, SaddlepathError
from saddlepath.expressions.evaluate import Procedure, evaluate
from saddlepath.expressions.graph import ZERO, Expr, fold, make, num, rebuild, sym, symbols

Value = Expr | InputError
LookUp = Callable[[str, Piece], Value]

_CALLED = re.compile(rf"{NAME}(?=\s*\()")


class MatlabValue(InputError):
    """A vector, a structure, text or a function. Only MATLAB code can use it, through `node`."""

    node: Expr


@dataclass(frozen=True)
class _Call:
    """MATLAB's expression, as a function of the variables that it names."""

    piece: Piece
    files: Mapping[str, Any]
    count: int
    names: tuple[str, ...]
    unknown: Mapping[str, InputError]

    def __call__(self, *args: Any) -> Sequence[Any]:
        frame = Frame(new_run(self.files), dict(self.unknown))
        with located(self.piece):
            for name, value in zip(self.names, args, strict=True):
                setter(parse_tree(name))(frame, value)
            found = results_of(self.piece.text, self.count)(frame)
            if len(found) < self.count:
                raise NotUnderstoodError("it gives too few values")
        return found


def item(call: Expr, key: int | str) -> Expr:
    """One of the results of a procedure."""
    return make(Procedure("result", itemgetter(key)), call)


def known(value: Value) -> Expr:
    if isinstance(value, InputError):
        raise value.with_traceback(None)
    return value


class Workspace:
    def __init__(self, names: Declarations, files: Mapping[str, Any]) -> None:
        self.names, self.files = names, files
        self.parameters: dict[str, Value] = {}
        # MATLAB's variables. Dynare keeps a copy of each parameter among them.
        self.scalars: dict[str, Value] = {}
        # Of variables and shocks, as initval and endval leave them.
        self.levels: dict[str, Value] = {}
        # The last `steady` that searched for the levels.
        self.searched: Piece | None = None
        # Under Ramsey policy, the variables that the formulas for the steady state take as given.
        self.instruments: tuple[str, ...] | None = None
        self._definitions: dict[Expr, Expr] = {}
        self.numbers: dict[Expr, float] = {}
        self._owners: dict[Expr, Piece] = {}

    def number(self, root: Expr) -> float:
        return float(evaluate(root, self.numbers))

    def content(self, value: Value) -> Any:
        """As the interpreter holds it."""
        node = value.node if isinstance(value, MatlabValue) else value
        return evaluate(node, self.numbers) if isinstance(node, Expr) else node

    def set_parameter(self, name: str, value: Value) -> None:
        old = self.parameters.get(name)
        # Saying the same again must not cut the tie to what was computed in between.
        if isinstance(old, Expr) and isinstance(value, Expr):
            value = (
                old if self._definitions.get(old) is self._definitions.get(value, ZERO) else value
            )
        self.parameters[name] = self.scalars[name] = value

    def look_up(self, name: str, piece: Piece) -> Value:
        """A name in one of Dynare's own statements."""
        kind = self.names.kinds.get(name)
        if kind is None:
            return self.scalar(name, piece)
        if kind == PARAMETER:
            return self.parameters.get(name) or piece.error(
                f"{name} has no value yet.", name, remedy="Give it one above this line."
            )
        if kind == VARIABLE and self.searched:
            return piece.error(
                f"this takes the steady state of {name} from an earlier 'steady'.",
                name,
                remedy=f"Write STEADY_STATE({name}) in the model, or use steady_state_model.",
            )
        return self.levels.get(name, ZERO)

    def scalar(self, name: str, piece: Piece) -> Value:
        if name in self.scalars:
            return self.scalars[name]
        if name in CONSTANTS:
            return num(CONSTANTS[name])
        root = name.partition(".")[0]
        if isinstance(whole := self.scalars.get(root), InputError):
            return whole
        return piece.error(
            f"{name} has no value here.", name, remedy="Give it one above this line."
        )

    def work_out(
        self,
        piece: Piece,
        look_up: LookUp | None = None,
        overrides: Mapping[str, Value] | None = None,
        numeric: bool = True,
    ) -> Value:
        """A new version that holds the expression. Only bad syntax raises an error."""
        faults: list[InputError] = []

        def find(name: str, piece: Piece) -> Value:
            return (overrides or {}).get(name) or (look_up or self.look_up)(name, piece)

        def meaning(node: Expr, args: list[Expr]) -> Expr:
            value = self._call(node.name, args, piece) if args else find(node.name, piece)
            if isinstance(value, InputError):
                faults.append(value)
                return ZERO
            return value

        body = parse(piece, meaning)
        if not faults:
            return self.version(body, piece)
        # Dynare's own functions may be written in capitals.
        text = _CALLED.sub(
            lambda x: (
                x[0].lower() if x[0].lower() in FUNCTIONS and x[0] not in self.scalars else x[0]
            ),
            piece.text,
        )
        (value,) = self.interpret(replace(piece, text=text), find, 1, faults[0])
        return faults[0] if numeric and isinstance(value, MatlabValue) else value

    def version(self, body: Expr, piece: Piece, value: float | None = None) -> Value:
        if not math.isfinite(value := self.number(body) if value is None else value):
            return piece.error(
                "this is not a finite real number.",
                remedy="Look for a division by zero, an overflow, or a log or a power of a "
                "negative number.",
            )
        version = sym(f"#{len(self._definitions)}")
        self._definitions[version], self.numbers[version] = body, value
        self._owners[version] = piece
        return version

    def _call(self, name: str, args: list[Expr], piece: Piece) -> Value:
        # An index into a variable that has a function's name.
        indexed = isinstance(self.scalars.get(name), MatlabValue)
        return (None if indexed else built_in(name, args, piece)) or piece.error(
            f"the model needs {name}(…), which takes MATLAB to work out.",
            name,
            remedy="Write the number, or its formula, here.",
        )

    def procedure(self, piece: Piece, find: LookUp, count: int) -> Expr:
        """A node for the `count` results of MATLAB's expression."""
        roots = set(re.findall(NAME, piece.text))
        known_names = {*self.names.kinds, *self.scalars}
        # A structure comes before the fields that were set afterwards.
        fields = [n for n in self.scalars if "." in n and n.partition(".")[0] in roots]
        args, unknown = {}, {}
        for name in (*sorted(roots), *fields):
            value, root = find(name, piece), name.partition(".")[0]
            if isinstance(value, Expr | MatlabValue):
                args[name] = value if isinstance(value, Expr) else value.node
            elif name in known_names:
                unknown[root] = value
        args = {name: x for name, x in args.items() if name.partition(".")[0] not in unknown}
        call = _Call(piece, self.files, count, tuple(args), unknown)
        return make(Procedure("matlab", call), *args.values())

    def interpret(
        self, piece: Piece, find: LookUp, count: int, fault: InputError
    ) -> Sequence[Value]:
        """The results of MATLAB's expression. `fault` stands for one that is not understood."""
        call = self.procedure(piece, find, count)
        try:
            found = evaluate(call, self.numbers)
        except SaddlepathError as error:
            here = (
                isinstance(error, InputError)
                and replace(error.place or piece.place, text=None, column=None) == piece.place
            )
            return [fault if here else InputError(error.message, error.place)] * count
        return [self.hold(item(call, i), found[i], piece, fault) for i in range(count)]

    def hold(self, node: Expr, value: Any, piece: Piece, fault: InputError) -> Value:
        if isinstance(value, float):
            return self.version(node, piece, value)
        held = MatlabValue(fault.message, fault.place)
        held.node = node
        return held

    def settle(self, roots: list[Expr], kept: Container[str]) -> list[Expr]:
        """In terms of the parameters in `kept`, wherever their last versions were used."""
        final = {v: sym(n) for n, v in self.parameters.items() if n in kept and isinstance(v, Expr)}
        needed = set(symbols(*roots))
        for version in reversed(self._definitions):
            if version in needed and version not in final:
                needed.update(symbols(self._definitions[version]))
        done = {version: (name, True) for version, name in final.items()}

        def visit(node: Expr, parts: list[tuple[Expr, bool]]) -> tuple[Expr, bool]:
            """The expression, and whether it depends on a parameter."""
            return rebuild(node, [root for root, _ in parts]), any(live for _, live in parts)

        for version, body in self._definitions.items():
            if version in needed and version not in final:
                root, live = fold([body], visit, done)[body]
                done[version] = (root if live else num(self.numbers[version]), live)
        settled = fold(roots, visit, done)
        return [settled[root][0] for root in roots]

    def definition(self, version: Expr) -> tuple[Expr, Piece]:
        return self._definitions[version], self._owners[version]
