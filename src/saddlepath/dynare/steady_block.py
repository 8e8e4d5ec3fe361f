"""A steady state that the file supplies: a steady_state_model block, or a MATLAB file."""

from __future__ import annotations

import re
from functools import partial

from saddlepath.dynare.declarations import PARAMETER, VARIABLE
from saddlepath.dynare.matlab import Matlab, without_strings
from saddlepath.dynare.source import NAME, Piece, SourceText
from saddlepath.dynare.statements import Statement, matlab
from saddlepath.dynare.syntax import built_in, parse
from saddlepath.dynare.workspace import Value, Workspace, known
from saddlepath.errors import InputError, Place, warn
from saddlepath.expressions.graph import ZERO, Expr
from saddlepath.text import Text

# Reading the parameters in, and writing the same ones back, changes none.
_READS = re.compile(r"M_?\.params|get_param_by_name")
_READS_ALL = re.compile(r"eval\b.*=\s*M_?\.params")
_COPIES = re.compile(r"M_?\.params|(NaN|nan|zeros)\(.*\)")


class SteadyBlock:
    def __init__(self, workspace: Workspace, blocks: list[Statement]) -> None:
        self._workspace, self._names = workspace, workspace.names
        self.places = {"steady_state_model": blocks[0].whole.place} if blocks else {}
        self._lines: list[tuple[str, Piece]] = []
        # The first call that only MATLAB can answer.
        self.external: InputError | None = None
        for piece in (piece for block in blocks for piece in block.body):
            sides = piece.sides()
            if not sides or not re.fullmatch(rf"{NAME}|\[[\w\s,]+\]", sides[0].text):
                raise piece.error("steady_state_model holds assignments: name = expression;")
            for name in re.findall(NAME, sides[0].text):
                if name in self._names.kinds:
                    self._names.require(name, piece, VARIABLE, PARAMETER)
                self._lines.append((name, sides[1]))
        self.parameters = {name for name, _ in self._lines if self._is(name, PARAMETER)}
        for _, right in self._lines:
            parse(right, partial(self._note_external, right))

    def __bool__(self) -> bool:
        return bool(self._lines)

    def _is(self, name: str, kind: str) -> bool:
        return self._names.kinds.get(name) == kind

    def _note_external(self, piece: Piece, node: Expr, args: list[Expr]) -> Expr:
        if args and self.external is None and built_in(node.name, args, piece) is None:
            if node.name in self._names.kinds:
                raise piece.error(
                    "there are no leads or lags in the steady state.",
                    node.name,
                    remedy="Remove this one.",
                )
            self.external = piece.error(
                Text("{name}() needs MATLAB to be computed.", name=node.name), node.name
            )
        return ZERO

    def run(self) -> dict[str, Value]:
        """What the block gives each name, from the workspace as it stands."""
        values: dict[str, Value] = {}
        for name, right in self._lines:
            values[name] = self._workspace.work_out(right, self._outside, values)
        return values

    def _outside(self, name: str, piece: Piece) -> Value:
        if name not in self._names.kinds:
            return self._names.unknown(name, piece, "Declare it, or set it above in this block.")
        return self._workspace.look_up(name, piece)

    def assignments(self) -> list[tuple[str, Expr]]:
        """The block, reading from the workspace whatever it has not yet set itself."""
        assigned: set[str] = set()

        def meaning(piece: Piece, node: Expr, args: list[Expr]) -> Expr:
            if args:
                return built_in(node.name, args, piece) or ZERO
            return node if node.name in assigned else known(self._outside(node.name, piece))

        lines = []
        for name, right in self._lines:
            lines.append((name, parse(right, partial(meaning, right))))
            assigned.add(name)
        return lines


def guesses_from_file(source: SourceText, workspace: Workspace) -> dict[str, Value]:
    """The levels that NAME_steadystate.m gives by plain arithmetic. It must set no parameter."""
    outer, workspace.scalars = workspace.scalars, dict(workspace.parameters)
    reader, kinds = Matlab(workspace), workspace.names.kinds
    pieces = matlab(source, 0, len(source.text))
    first = next((i for i, piece in enumerate(pieces) if _READS_ALL.match(piece.text)), 0)
    for piece in pieces[first:]:
        code, count = without_strings(piece.text), len(reader.assigned)
        left, right = (side.text for side in piece.sides() or (piece, piece))
        if re.match(r"(function|eval)\b", code) or (left in kinds and _READS.match(right)):
            continue
        reader.read(piece)
        for name, _ in reader.assigned[count:]:
            whole = name.endswith("params") and not _COPIES.fullmatch(right)
            if whole or kinds.get(name) == PARAMETER:
                what = "parameters" if whole else f"the parameter {name}"
                raise piece.error(
                    f"this steady-state file sets {what}, and MATLAB is never run.",
                    remedy="Move its formulas into a steady_state_model block.",
                )
    if reader.hazards:
        raise reader.hazards[0]
    found, workspace.scalars = workspace.scalars, outer
    warn(
        Text(
            "this file is not run. saddlepath searches for the steady state itself, and may find "
            "another if there are several."
        ),
        Place(source.place(0).file),
    )
    return {name: value for name, value in found.items() if kinds.get(name) == VARIABLE}
