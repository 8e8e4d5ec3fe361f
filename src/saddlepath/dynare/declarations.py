"""The names that a file declares: var, varexo, parameters, trend_var and their kin."""

from __future__ import annotations

import re

from saddlepath.dynare.keywords import KEYWORDS
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.errors import InputError, Place, nearest

MAX_VARIABLES = 2_000
MAX_NAMES = 10_000
VARIABLE, SHOCK, PARAMETER, TREND = "variable", "shock", "parameter", "trend"
_KINDS = {
    "var": VARIABLE,
    "varexo": SHOCK,
    "varexo_det": SHOCK,
    "parameters": PARAMETER,
    "trend_var": TREND,
    "log_trend_var": TREND,
}
_ENTRY = re.compile(
    rf"""({NAME})\s*(?:\$[^$]*\$\s*)?(\((?:'[^']*'|"[^"]*"|[^'"()])*+\))?[\s,]*""",
)


class Declarations:
    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}
        self.places: dict[str, Place] = {}
        self.long_names: dict[str, str] = {}
        self.predetermined: set[str] = set()
        # A variable's deflator or a trend's growth factor, and whether it is in logs.
        self.growth: dict[str, tuple[Piece, bool]] = {}

    def of(self, kind: str) -> list[str]:
        return [name for name, its in self.kinds.items() if its == kind]

    def unknown(self, name: str, piece: Piece, remedy: str) -> InputError:
        return piece.error(
            f"unknown name '{name}'.", name, remedy=nearest(name, self.kinds) or remedy
        )

    def require(self, name: str, piece: Piece, *kinds: str) -> str:
        """The kind of a name, which must be one of `kinds`."""
        if name not in self.kinds:
            raise self.unknown(name, piece, "Declare it first.")
        if (kind := self.kinds[name]) not in kinds:
            raise piece.error(f"{name} is a {kind}, and a {' or a '.join(kinds)} is wanted.", name)
        return kind

    def read(self, statement: Statement) -> None:
        keyword, (options, names) = statement.keyword, statement.head.options()
        if keyword == "var" and "log" in options:
            raise statement.whole.error(
                "var(log) is not supported.", remedy="Write exp(x) in the equations."
            )
        for name, entry, tags in entries(names):
            if keyword == "predetermined_variables":
                self.require(name, entry, VARIABLE)
                self.predetermined.add(name)
            elif keyword == "change_type":
                self.require(name, entry, VARIABLE, SHOCK, PARAMETER)
                if (kind := _KINDS.get("".join(options), TREND)) == TREND:
                    raise statement.whole.error("write change_type(var), (varexo) or (parameters).")
                self.kinds[name] = kind
            else:
                self._declare(name, _KINDS[keyword], entry)
                if "long_name" in tags:
                    self.long_names[name] = " ".join(tags["long_name"].unquoted.split())
                self._read_growth(name, options, statement)

    def _declare(self, name: str, kind: str, entry: Piece) -> None:
        if self.kinds.setdefault(name, kind) != kind:
            raise entry.error(
                f"'{name}' is declared twice: as a {self.kinds[name]}, and as a {kind}.",
                remedy="Keep or rename one.",
            )
        self.places.setdefault(name, entry.place)
        if len(self.kinds) > MAX_NAMES:
            raise entry.error(
                f"the model is over the limit of {MAX_NAMES:,} names.", remedy="Use fewer."
            )

    def _read_growth(self, name: str, options: dict[str, Piece], statement: Statement) -> None:
        key = "growth_factor" if self.kinds[name] == TREND else "deflator"
        if given := options.get(key) or options.get(f"log_{key}"):
            self.growth[name] = (given, key not in options)
        elif self.kinds[name] == TREND:
            raise statement.whole.error(
                "a trend needs its growth_factor=….", remedy="Add it in brackets."
            )


def entries(names: Piece) -> list[tuple[str, Piece, dict[str, Piece]]]:
    """Each name in a list, with where it stands and its tags, such as long_name."""
    found, position = [], len(names.text) - len(names.text.lstrip(", \t\n"))
    while position < len(names.text):
        entry = _ENTRY.match(names.text, position)
        if entry is None or (position and entry[1] in ("var", "varexo", "parameters", "model")):
            raise names.error(
                "a list of names is wanted, in plain letters, digits and _.",
                position,
                remedy="Is a semicolon missing before this?",
            )
        tags = names.cut(*entry.span(2)).options()[0] if entry[2] else {}
        found.append((entry[1], names.cut(*entry.span(1)), tags))
        position = entry.end()
    return found


def check_ending(statement: Statement, declared: Declarations) -> None:
    """A command with no semicolon would swallow the next statement in silence."""
    rest = statement.head.options()[1]
    for token in re.finditer(rf"=|{NAME}", "" if "objective" in statement.keyword else rest.text):
        if token[0] == "=" or (token[0].lower() in KEYWORDS and token[0] not in declared.kinds):
            raise statement.whole.error(f"{statement.keyword} has no semicolon.", remedy="Add one.")
