"""Stray MATLAB in a .mod file.

An assignment outside any if or loop is followed, through the interpreter if it is more than
arithmetic. What cannot be followed leaves a value that is unknown, and is refused if the model
needs it. What could change the model unseen is a hazard.
"""

from __future__ import annotations

import math
import re
from collections.abc import Container
from dataclasses import replace

from saddlepath.dynare.declarations import PARAMETER
from saddlepath.dynare.interpreter.frames import Frame
from saddlepath.dynare.interpreter.program import NOT_UNDERSTOOD, block, located, new_run
from saddlepath.dynare.interpreter.values import flat, simplified
from saddlepath.dynare.keywords import words
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.workspace import Value, Workspace, item
from saddlepath.errors import InputError, SaddlepathError, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, num
from saddlepath.text import Text

_OPENERS = words("if for parfor while switch try do unwind_protect function")
_CLOSERS = words(
    """end endif endfor endparfor endwhile endswitch end_try_catch until end_unwind_protect
    endfunction"""
)
_BRANCHES = words("else elseif case otherwise catch unwind_protect_cleanup")
# A bare name that is none of these may be a script, which can set anything.
_HARMLESS = words(
    """clc clear clearvars close clf cla figure hold grid axis box legend drawnow shg subplot tic
    toc format more pause beep echo diary warning who whos pwd date clock rng shh save break
    continue keyboard dbstop skipline nargin orient colorbar print zoom ver version ls dir
    M_ oo_ options_ send_irfs_to_workspace send_endogenous_variables_to_workspace
    send_exogenous_variables_to_workspace generate_trace_plots dynare_version"""
)
_DANGEROUS = words(
    """eval evalin evalc feval assignin run source dynare set_all_parameters set_parameters
    set_shock_stderr_value set_param_value dynare_estimation"""
)
# The parts of Dynare's structures that hold the model. "" is the whole.
_MODEL_FIELDS = {
    "M_": r"|params|Sigma_e|Correlation_matrix|\w*_nbr|lead_lag_incidence|osr|instr_id",
    "oo_": r"|\w*steady_state",
    "options_": r"|partial_information|ramsey_policy|discretionary_policy|instruments|linear",
}
_STRING = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*\"""")
_SET = re.compile(rf"""set_param_value\s*\(\s*['"]({NAME})['"]\s*,""")
_PLAIN = re.compile(rf"{NAME}(?:\.{NAME})*")


def without_strings(text: str) -> str:
    return _STRING.sub(lambda found: " " * len(found[0]), text)


class Matlab:
    def __init__(self, workspace: Workspace, setters: Container[str] = ()) -> None:
        self.hazards: list[InputError] = []
        # Each name that is assigned to, with the statement.
        self.assigned: list[tuple[str, Piece]] = []
        self.returned = False
        self._workspace, self._setters = workspace, setters
        self._open: list[Piece] = []
        self._fields: dict[str, set[str]] = {}
        # What `load` gave to names that are also parameters.
        self._loaded: dict[str, tuple[Value, Piece]] = {}
        # The outermost loop so far, with the variables and the number of hazards at its start.
        self._loop: list[Piece] = []
        self._before: tuple[dict[str, Value], int] = ({}, 0)

    def undecided(self, what: str, piece: Piece) -> InputError | None:
        """Inside an if or a loop, the error to raise should the model need `what`."""
        if not self._open:
            return None
        opener = self._open[-1]
        return piece.error(
            f"{what} is set inside MATLAB's '{_first_word(opener.text)}' of line "
            f"{opener.place.line}, which is never run.",
            remedy="Set it outside, or use @#if or @#for.",
        )

    def read(self, piece: Piece) -> None:
        word, code = _first_word(piece.text), without_strings(piece.text)
        if piece.text.startswith("!"):
            return
        if word == "for" and not self._open:
            self._loop, self._before = [piece], (dict(self._workspace.scalars), len(self.hazards))
        elif self._loop:
            self._loop.append(piece)
        if word in _CLOSERS:
            self._open[-1:] = []
        elif word in _OPENERS | _BRANCHES:
            self._control(word, code, piece)
        elif word == "return":
            self.returned |= not self._open
        elif (found := _SET.match(piece.text)) and piece.text.endswith(")"):
            self._set_parameter(found[1], piece.cut(found.end(), -1), piece)
        elif sides := piece.sides():
            self._look_for_hazards(code, piece)
            self._assign(*sides, piece)
        else:
            self._look_for_hazards(code, piece)
            self._command(word, code, piece)
        if self._loop and not self._open:
            loop, self._loop = self._loop, []
            if any("M_.param_names" in piece.text for piece in loop):
                self._copy_parameters(loop)

    def _copy_parameters(self, loop: list[Piece]) -> None:
        """Follows a loop that gives each parameter the value of the variable of the same name."""
        workspace, (scalars, hazards) = self._workspace, self._before
        names = tuple(workspace.names.of(PARAMETER))
        plain = {name: value for name, value in scalars.items() if "." not in name}
        given = {name: workspace.content(value) for name, value in plain.items()}
        held = [workspace.parameters.get(name) for name in names]
        old = [workspace.number(x) if isinstance(x, Expr) else math.nan for x in held]
        model = {"param_names": names, "param_nbr": float(len(names))}
        model["params"] = simplified(old)
        frame = Frame(new_run(workspace.files, M_=model), dict(given), shared={"M_"})
        try:
            with located(loop[0]):
                block(loop)(frame)
                new = flat(frame.get("M_")["params"]).tolist()
        except SaddlepathError:
            return
        copied = {
            n: b for n, a, b in zip(names, old, new, strict=False) if a != b and not math.isnan(b)
        }
        changed = {name for name, value in frame.variables.items() if value is not given.get(name)}
        same = all(
            isinstance(x := given.get(name), float) and x == value for name, value in copied.items()
        )
        if same and not changed & {*names, "options_"}:
            del self.hazards[hazards:]
            workspace.scalars.pop("M_.params", None)
            for name in changed:
                self._hold(name, _opaque(name, loop[0]), loop[0])
            for name in copied:
                workspace.set_parameter(name, scalars[name])

    def _control(self, word: str, code: str, piece: Piece) -> None:
        self._open += [piece] if word in _OPENERS else []
        self._look_for_hazards(code, piece)
        # A loop's counter, or a statement that follows with no comma.
        if word != "function" and (sides := piece.sides()):
            targets = re.sub(r"\([^()]*\)$", "", sides[0].text).split()[-1]
            for name in _PLAIN.findall(targets):
                self._hold(name, self.undecided(name, piece) or _opaque(name, piece), piece)
        if code.endswith((" end", " endif", " endfor")):
            self._open[-1:] = []

    def _look_for_hazards(self, code: str, piece: Piece) -> None:
        for name in _PLAIN.findall(code):
            called = name in _DANGEROUS or name in self._setters
            if called and name not in self._workspace.scalars:
                self._hazard(name, piece)

    def _hazard(self, what: str, piece: Piece) -> None:
        self.hazards.append(
            piece.error(
                f"{what} could change the model, and MATLAB is never run.",
                remedy="Remove the line, and write the values that it sets in this file.",
            )
        )

    def _command(self, word: str, code: str, piece: Piece) -> None:
        if word == "error" and not self._open:
            self.hazards.append(
                piece.error("the file stops here with an error.", remedy="Correct its cause.")
            )
        elif re.fullmatch(rf"{NAME}\s*(\+\+|--)", code):
            self._hold(word, _opaque(word, piece), piece)
        elif word == "load":
            self._load(piece)
        elif code == word and word not in _HARMLESS and word not in self._workspace.scalars:
            self._hazard(f"the script {word}", piece)

    def _load(self, piece: Piece) -> None:
        workspace = self._workspace
        if piece.text.partition("load")[2].lstrip().startswith("("):
            call = piece
        else:
            quoted = ", ".join("'" + x.strip("'\"") + "'" for x in piece.text.split()[1:])
            call = replace(piece, text=f"load({quoted})")
        node = item(workspace.procedure(call, workspace.scalar, 1), 0)
        try:
            content = evaluate(node, workspace.numbers)
        except InputError as error:
            reason = error.summary.removeprefix(NOT_UNDERSTOOD)
            self.hazards.append(
                piece.error(
                    f"load could change the model, and {reason}.",
                    remedy="Put the .mat file beside the model, or write its values in this file.",
                )
            )
            return
        count = len(self.assigned)
        for name, value in content.items():
            body = num(value) if isinstance(value, float) else item(node, name)
            held = workspace.hold(body, value, piece, _opaque(name, piece))
            self._hold(name, self.undecided(name, piece) or held, piece)
            self._loaded[name] = (held, piece)
        del self.assigned[count:]

    def warn_of_loads(self) -> None:
        """`load` changes only MATLAB's copy of a parameter, which users often do not expect."""
        workspace = self._workspace
        for name, (value, piece) in self._loaded.items():
            own = workspace.parameters.get(name)
            unused = workspace.scalars[name] is value and isinstance(value, Expr)
            if (
                unused
                and isinstance(own, Expr)
                and workspace.content(own) != workspace.content(value)
            ):
                warn(
                    Text("as in Dynare, load does not change the parameter {name}.", name=name),
                    piece.place,
                    remedy=Text("To change it, add set_param_value('{name}', {name});", name=name),
                )

    def _set_parameter(self, name: str, right: Piece, piece: Piece) -> None:
        self._workspace.names.require(name, piece, PARAMETER)
        self._look_for_hazards(without_strings(right.text), piece)
        self._workspace.set_parameter(name, self._value(name, right, piece))
        self.assigned.append((name, piece))

    def _assign(self, left: Piece, right: Piece, piece: Piece) -> None:
        if _PLAIN.fullmatch(left.text):
            self._hold(left.text, self._value(left.text, right, piece), piece)
        elif re.fullmatch(r"\[[\w\s,~]+\]", left.text) and not self._open:
            names, workspace = re.findall(r"\w+|~", left.text), self._workspace
            fault = _opaque(left.text, piece)
            found = workspace.interpret(right, workspace.scalar, len(names), fault)
            for name, value in zip(names, found, strict=True):
                self._hold(name, _opaque(name, piece) if value is fault else value, piece)
        else:
            names = _PLAIN.findall(left.text)
            for name in names if left.text.startswith("[") else names[:1]:
                self._hold(name, _opaque(name, piece), piece)

    def _value(self, name: str, right: Piece, piece: Piece) -> Value:
        workspace = self._workspace
        if undecided := self.undecided(name, piece):
            return undecided
        try:
            return workspace.work_out(right, workspace.scalar, numeric=False)
        except InputError:
            return workspace.interpret(right, workspace.scalar, 1, _opaque(name, piece))[0]

    def _hold(self, name: str, value: Value, piece: Piece) -> None:
        root, field, *_ = [*name.split("."), ""]
        if root in _MODEL_FIELDS and re.fullmatch(_MODEL_FIELDS[root], field):
            self._hazard(f"setting {name}", piece)
        if root.lower() == "sigma_e" and "[" in piece.text:
            self.hazards.append(
                piece.error("Sigma_e is not supported.", remedy="Write a shocks block.")
            )
        scalars = self._workspace.scalars
        fields = self._fields.setdefault(root, set())
        # A structure that is replaced takes its fields with it.
        for key in [key for key in fields if key.startswith(f"{name}.")]:
            scalars[key] = _opaque(name, piece)
        fields.add(name)
        scalars[name] = value
        self.assigned.append((name, piece))

    def warn_of_copies(self, since: int) -> None:
        """An assignment in MATLAB's own text changes only MATLAB's copy of a parameter."""
        for name, piece in self.assigned[since:]:
            if self._workspace.names.kinds.get(name) == PARAMETER and not _SET.match(piece.text):
                warn(
                    Text(
                        "Dynare reads this as MATLAB code, so it does not change the parameter "
                        "{name}.",
                        name=name,
                    ),
                    piece.place,
                    remedy=Text("To change it, start a line of its own, outside verbatim."),
                )


def _first_word(text: str) -> str:
    found = re.match(NAME, text)
    return found[0] if found else ""


def _opaque(name: str, piece: Piece) -> InputError:
    return piece.error(
        f"the model needs {name}, which takes MATLAB to work out.",
        remedy="Write the number, or its formula, here.",
    )
