"""The steady_state_model block."""

from __future__ import annotations

import re
from functools import partial

from saddlepath.dynare.declarations import PARAMETER, VARIABLE
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.syntax import built_in, parse
from saddlepath.dynare.workspace import Value, Workspace, item, known
from saddlepath.errors import InputError
from saddlepath.expressions.graph import ZERO, Expr, sym
from saddlepath.text import Text


class SteadyBlock:
    def __init__(self, workspace: Workspace, blocks: list[Statement]) -> None:
        self._workspace, self._names = workspace, workspace.names
        self.places = {"steady_state_model": blocks[0].whole.place} if blocks else {}
        self._lines: list[tuple[list[str], Piece]] = []
        # The lines that call MATLAB, and the first of them that the interpreter cannot answer.
        self._calls: dict[Piece, InputError] = {}
        self.external: InputError | None = None
        for piece in (piece for block in blocks for piece in block.body):
            sides = piece.sides()
            if not sides or not re.fullmatch(rf"{NAME}|\[[\w\s,]+\]", sides[0].text):
                raise piece.error("steady_state_model holds assignments: name = expression;")
            for name in (names := re.findall(NAME, sides[0].text)):
                if name in self._names.kinds:
                    self._names.require(name, piece, VARIABLE, PARAMETER)
            self._lines.append((names, sides[1]))
        self.parameters = {n for names, _ in self._lines for n in names if self._is(n, PARAMETER)}
        for _, right in self._lines:
            parse(right, partial(self._note_external, right))

    def __bool__(self) -> bool:
        return bool(self._lines)

    def _is(self, name: str, kind: str) -> bool:
        return self._names.kinds.get(name) == kind

    def _note_external(self, piece: Piece, node: Expr, args: list[Expr]) -> Expr:
        if args and piece not in self._calls and built_in(node.name, args, piece) is None:
            if node.name in self._names.kinds:
                raise piece.error(
                    "there are no leads or lags in the steady state.",
                    node.name,
                    remedy="Remove this one.",
                )
            self._calls[piece] = piece.error(
                Text("{name}() needs MATLAB to be computed.", name=node.name), node.name
            )
        return ZERO

    def run(self) -> dict[str, Value]:
        """What the block gives each name, from the workspace as it stands."""
        values: dict[str, Value] = {}

        def find(name: str, piece: Piece) -> Value:
            return values.get(name) or self._outside(name, piece)

        for names, right in self._lines:
            found = [self._workspace.work_out(right, find)] * len(names)
            if right in self._calls:
                if len(names) > 1:
                    fault = found[0] if isinstance(found[0], InputError) else self._calls[right]
                    found = list(self._workspace.interpret(right, find, len(names), fault))
                if any(isinstance(value, InputError) for value in found):
                    self.external = self.external or self._calls[right]
            values.update(zip(names, found, strict=True))
        return values

    def _outside(self, name: str, piece: Piece) -> Value:
        if name not in self._names.kinds:
            return self._names.unknown(name, piece, "Declare it, or set it above in this block.")
        return self._workspace.look_up(name, piece)

    def assignments(self) -> list[tuple[str, Expr]]:
        """The block, reading from the workspace whatever it has not yet set itself."""
        assigned = set(self._workspace.instruments or ())

        def find(name: str, piece: Piece) -> Value:
            return sym(name) if name in assigned else self._outside(name, piece)

        def meaning(piece: Piece, node: Expr, args: list[Expr]) -> Expr:
            if args:
                return built_in(node.name, args, piece) or ZERO
            return known(find(node.name, piece))

        lines = []
        for i, (names, right) in enumerate(self._lines):
            if right in self._calls:
                # A temporary, so that no result changes the arguments of the next.
                lines.append((f"results {i}", self._workspace.procedure(right, find, len(names))))
                lines += [(name, item(sym(f"results {i}"), j)) for j, name in enumerate(names)]
            else:
                lines += [(name, parse(right, partial(meaning, right))) for name in names]
            assigned.update(names)
        return lines
