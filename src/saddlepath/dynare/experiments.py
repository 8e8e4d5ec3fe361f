"""A file's experiment: what its blocks have set by the time of the solver's command.

Dynare keeps one vector of levels. initval and endval write to it, and `steady` replaces it with a
steady state. endval first puts a copy aside, which is then the past. What the vector holds at the
setup command is the end. No steady state is searched for here: each search is only recorded.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from saddlepath.dynare.declarations import PARAMETER, SHOCK, VARIABLE
from saddlepath.dynare.keywords import STOCHASTIC, words
from saddlepath.dynare.matlab import Matlab
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.steady_block import SteadyBlock
from saddlepath.dynare.steady_file import SteadyFile
from saddlepath.dynare.syntax import built_in, parse
from saddlepath.dynare.workspace import MatlabValue, Value, Workspace, known
from saddlepath.errors import InputError, Message
from saddlepath.expressions.graph import ZERO, Expr, is_integer, sym
from saddlepath.interface import option, spelled
from saddlepath.model.experiment import (
    EXPERIMENTS,
    FileExperiment,
    ShockPeriods,
    SteadyCommand,
    found,
)

MAX_PERIODS = 100_000
# What `path` reads, so that a file with an experiment does not skip it.
READ_BY_PATH = {*EXPERIMENTS, "deterministic shocks"} | words(
    "histval mshocks periods perfect_foresight_setup occbin_setup"
)
# Where Dynare keeps an experiment. What MATLAB writes there cannot be followed.
_BEFORE_SETUP = re.compile(r"ys0_|ex0_|M_\.(det_shocks|surprise_shocks|e(nd|x)o_histval)\b.*")
_AFTER_SETUP = re.compile(
    r"oo_\.e(nd|x)o_simul|options_\.occbin\.simul\.(SHOCKS|endo_init|exo_pos|init_\w+)"
)
_NOT_READ = {
    "initval_file": "Write its values in initval, endval and shocks.",
    "histval_file": "Write its values in histval.",
    "smoother2histval": "Write the values in histval.",
}
_HISTORY = re.compile(rf"({NAME})\s*\(\s*([-+]?\s*\d{{1,4}})\s*\)")
_RANGE = re.compile(r"(\d{1,9})(?::(\d{1,9}))?")


class ExperimentReader:
    """Sees each command after the script has followed it, up to the solver's command `last`."""

    def __init__(
        self, workspace: Workspace, block: SteadyBlock | SteadyFile, matlab: Matlab, last: Statement
    ) -> None:
        self._workspace, self._names = workspace, workspace.names
        self._block, self._matlab, self._last = block, matlab, last
        self._levels: dict[str, Value] = {}
        self._past: dict[str, Expr] | None = None
        self._history: dict[Expr, Expr] | None = None
        self._searches: list[SteadyCommand] = []
        self._shocks: dict[bool, list[ShockPeriods]] = {False: [], True: []}
        self._options: dict[str, Piece] = {}
        self._fault: InputError | None = None
        # As the last setup command left it, and how much MATLAB had assigned by then.
        self._experiment: FileExperiment | None = None
        self._assigned = 0

    def read(self, statement: Statement) -> None:
        try:
            self._read(statement)
        except InputError as error:
            self._fault = self._fault or error

    def _read(self, statement: Statement) -> None:
        keyword, options = statement.keyword, statement.head.options()[0]
        if "learnt_in" in options or "expectation_errors" in keyword:
            raise statement.whole.error(
                "perfect foresight with expectation errors is not read.",
                remedy=f"Give the shocks with {spelled('--change', 'changes')} and "
                f"{option('--surprise')}.",
            )
        if keyword in _NOT_READ or (
            keyword in ("simul", "perfect_foresight_setup") and "datafile" in options
        ):
            raise statement.whole.error(
                f"{keyword} takes values from elsewhere, which are not read.",
                remedy=_NOT_READ.get(keyword, _NOT_READ["initval_file"]),
            )
        if keyword in READ_BY_PATH and (error := self._matlab.undecided(keyword, statement.whole)):
            raise error
        match keyword:
            case "initval" | "endval":
                self._past = self._current() if keyword == "endval" else self._past
                for name, right in filter(None, (piece.sides() for piece in statement.body)):
                    self._levels[name.text] = self._value(right)
            case "load_params_and_steady_state":
                self._levels |= self._workspace.levels
            case "histval":
                self._history = dict(map(self._past_value, statement.body))
            case "shocks" | "mshocks":
                kept = self._shocks["surprise" in options]
                kept[:] = [*kept * ("overwrite" not in options), *self._read_shocks(statement)]
            case "periods":
                self._options["periods"] = statement.head.cut()
            case _ if keyword == "steady" or keyword in STOCHASTIC:
                self._steady(statement)
            case _ if keyword in READ_BY_PATH:
                self._options |= options
                if keyword in ("simul", "perfect_foresight_setup", "occbin_setup"):
                    self._set_up(statement)
        if statement is self._last:
            self._experiment = self._finished(statement)

    def _current(self) -> dict[str, Expr]:
        names = (*self._names.of(VARIABLE), *self._names.of(SHOCK))
        return {name: known(self._levels.get(name, ZERO)) for name in names}

    def _value(self, piece: Piece) -> Expr:
        """It may use steady states that are yet to be found, unless it needs MATLAB."""
        try:
            return parse(piece, partial(self._meaning, piece))
        except InputError:
            pass
        unknown = piece.error(
            "MATLAB's expression uses a steady state that was searched for.",
            remedy="Write it with arithmetic alone.",
        )
        hidden = dict.fromkeys(self._names.of(VARIABLE), unknown) if self._searches else {}
        value = self._workspace.work_out(piece, overrides=hidden, numeric=False)
        return value.node if isinstance(value, MatlabValue) else known(value)

    def _meaning(self, piece: Piece, node: Expr, args: list[Expr]) -> Expr:
        name, vectors = node.name, {"oo_.steady_state": None, "ys0_": self._past}
        if name in vectors and len(args) == 1 and is_integer(args[0]):
            variables, index = self._names.of(VARIABLE), int(args[0].value)
            if 1 <= index <= len(variables) and (vectors[name] or name != "ys0_"):
                return (vectors[name] or self._current())[variables[index - 1]]
        if args and name not in self._workspace.scalars and (call := built_in(name, args, piece)):
            return call
        if args:
            raise piece.error("this needs MATLAB.")
        if self._names.kinds.get(name) in (VARIABLE, SHOCK):
            return known(self._levels.get(name, ZERO))
        return known(self._workspace.look_up(name, piece))

    def _past_value(self, piece: Piece) -> tuple[Expr, Expr]:
        sides = piece.sides()
        dated = _HISTORY.fullmatch(sides[0].text) if sides else None
        if not (sides and dated) or (date := int("".join(dated[2].split()))) > 0:
            raise piece.error("histval holds periods up to 0.", remedy="Write, say: k(0) = 2;")
        self._names.require(dated[1], piece, VARIABLE, SHOCK)
        return sym(dated[1], date - 1), self._value(sides[1])

    def _steady(self, command: Statement) -> None:
        variables = self._names.of(VARIABLE)
        # homotopy_setup may have moved the shocks.
        self._levels |= {x: v for x, v in self._workspace.levels.items() if x not in variables}
        results = self._block.run() if self._block else {}
        self._levels |= {x: v for x in variables if isinstance(v := results.get(x), Expr)}
        held = self._workspace.parameters | {
            x: results[x] for x in self._block.parameters & {*results}
        }
        parameters = {x: v for x in self._names.of(PARAMETER) if isinstance(v := held.get(x), Expr)}
        faults = any(isinstance(results.get(name), InputError) for name in variables)
        # A planner's instruments and multipliers are always searched for.
        planned = self._workspace.instruments is not None and command.keyword not in READ_BY_PATH
        given = bool(self._block) and not (self._block.external or faults or planned)
        levels = self._current()
        self._levels |= {name: found(len(self._searches), name) for name in variables}
        self._searches.append(SteadyCommand(parameters, levels, given, command.whole.place))

    def _read_shocks(self, block: Statement) -> Iterator[ShockPeriods]:
        body = block.body
        for head, dates, values in zip(body, body[1:], body[2:], strict=False):
            if not re.match(r"periods\b", dates.text, re.IGNORECASE):
                continue
            if not re.match(r"values\b", values.text, re.IGNORECASE):
                raise values.error("'values …;' is wanted after 'periods …;'.")
            self._names.require(name := head.cut(len("var")).text, head, SHOCK)
            spans, items = _spans(dates.cut(len("periods"))), _items(values.cut(len("values")))
            items = [values.cut(len("values"))] if len(spans) == 1 else items
            if len(items) != len(spans):
                raise values.error(
                    f"there are {len(items)} values for {len(spans)} periods or ranges.",
                    remedy="Give one for each, and put an expression in brackets.",
                )
            for span, item in zip(spans, items, strict=True):
                multiplies = block.keyword == "mshocks"
                yield ShockPeriods(name, *span, self._value(item), multiplies, dates.place)

    def _set_up(self, command: Statement) -> None:
        surprises = command.keyword == "occbin_setup"
        if self._block or surprises or "endval_steady" in self._options:
            self._steady(command)
        self._refuse_matlab(_BEFORE_SETUP, 0)
        terminal, self._assigned = self._current(), len(self._matlab.assigned)
        self._experiment = FileExperiment(
            command.whole.place,
            periods=0 if surprises else self._count("periods", "periods", command),
            initial=terminal if surprises else self._past or terminal,
            terminal=terminal,
            history=None if surprises else self._history,
            shocks=tuple(self._shocks[surprises]),
        )

    def _refuse_matlab(self, names: re.Pattern[str], since: int) -> None:
        for name, piece in self._matlab.assigned[since:]:
            if names.fullmatch(name):
                raise piece.error(
                    f"setting {name} changes the experiment, and MATLAB is never run.",
                    remedy="Write the values in histval, endval or shocks.",
                )

    def _count(self, key: str, field: str, command: Statement, usual: int | None = None) -> int:
        """From an option, or else from a line such as options_.periods = 100."""
        workspace, piece = self._workspace, self._options.get(key)
        value = workspace.work_out(piece) if piece else workspace.scalars.get(f"options_.{field}")
        number = usual or 0 if value is None else workspace.number(known(value))
        if not 1 <= number <= MAX_PERIODS or number % 1:
            raise (piece or command.whole).error(
                f"{key} is {'not given' if value is None else f'{number:g}'}.",
                remedy=f"Give a whole number from 1 to {MAX_PERIODS:,}, as in {key}=200.",
            )
        return int(number)

    def _finished(self, command: Statement) -> FileExperiment:
        occbin, options = command.keyword == "occbin_solver", self._options
        if (experiment := self._experiment) is None or occbin == bool(experiment.periods):
            setup = command.keyword.replace("solver", "setup")
            raise command.whole.error(f"{setup} must come before this.", remedy="Add it.")
        self._refuse_matlab(_AFTER_SETUP, self._assigned)
        warnings = []
        if self._shocks[not occbin] or tuple(self._shocks[occbin]) != experiment.shocks:
            kind = "shocks(surprise)" if occbin else "deterministic shocks"
            warnings.append(Message(f"as in Dynare, only {kind} before the setup command count."))
        experiment = replace(experiment, place=command.whole.place, warnings=tuple(warnings))
        if occbin:
            periods = self._count("simul_periods", "occbin.simul.periods", command, 100)
            ahead = "simul_check_ahead_periods", "occbin.simul.check_ahead_periods"
            return replace(
                experiment,
                periods=max([periods, *(shock.last for shock in experiment.shocks)]),
                check_ahead=self._count(*ahead, command, 200),
                linear=True,
            )
        if "endval_steady" in command.head.options()[0]:
            self._steady(command)
            experiment = replace(experiment, terminal=self._current())
        algorithm = options["solve_algo"].text if "solve_algo" in options else ""
        by_matlab = any(f"options_.{x}" in self._workspace.scalars for x in ("lmmcp.status", "mcp"))
        bounded = "lmmcp" in options or algorithm in ("10", "11") or by_matlab
        return replace(experiment, linear="linear_approximation" in options, bounded=bounded)

    def result(self) -> FileExperiment:
        """With its values in terms of the model's parameters."""
        if self._fault or not (experiment := self._experiment):
            stopped = self._last.whole.error("the file returns before this command.")
            return FileExperiment(self._last.whole.place, self._fault or stopped)
        groups: list[Mapping] = [experiment.initial, experiment.terminal, experiment.history or {}]
        groups += [part for search in self._searches for part in search[:2]]
        roots = [root for group in groups for root in group.values()]
        roots += [shock.value for shock in experiment.shocks]
        computed = frozenset(self._block.parameters)
        kept = self._workspace.parameters.keys() - computed
        settled = dict(zip(roots, self._workspace.settle(roots, kept), strict=True))

        def each(group: Mapping) -> dict:
            return {key: settled[root] for key, root in group.items()}

        return replace(
            experiment,
            searches=tuple(
                s._replace(parameters=each(s.parameters), levels=each(s.levels))
                for s in self._searches
            ),
            computed=computed,
            initial=each(experiment.initial),
            terminal=each(experiment.terminal),
            history=experiment.history and each(experiment.history),
            shocks=tuple(s._replace(value=settled[s.value]) for s in experiment.shocks),
        )


def _spans(piece: Piece) -> list[tuple[int, int]]:
    spans = []
    for text in re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", piece.text).strip(",")):
        span = _RANGE.fullmatch(text)
        if not span or not int(span[1]) <= (last := int(span[2] or span[1])) <= MAX_PERIODS:
            raise piece.error(
                f"'{text}' is not a period or a range of periods.",
                remedy=f"Write, say, 3 or 3:8, up to {MAX_PERIODS:,}.",
            )
        spans.append((int(span[1]), last))
    return spans


def _items(piece: Piece) -> list[Piece]:
    """Split at the commas and spaces outside brackets, and between two brackets."""
    items, depth, start = [], 0, None
    for token in re.finditer(r"[-+]\s*|[][()]|[\s,]+|[^][()\s,+-]+", piece.text + " "):
        gap = not depth and not token[0].strip(", \t\n")
        start = token.start() if start is None and not gap else start
        depth += (token[0] in "([") - (token[0] in ")]")
        if start is not None and (gap or (token[0] == ")" and not depth)):
            items.append(piece.cut(start, token.start() if gap else token.end()))
            start = None
    return items
