"""An entry of a model file: its value, its place, and the checks on its type."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from saddlepath.errors import InputError, Place, suggest
from saddlepath.expressions.graph import Expr, num
from saddlepath.expressions.parser import FUNCTIONS, NAME, parse_expression, parse_relations
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.spelling import canonical
from saddlepath.model.toml_text import Key


@dataclass(frozen=True)
class Entry:
    value: Any
    key: Key
    file: str
    lines: Mapping[Key, int]

    @property
    def title(self) -> str:
        return ".".join(part for part in self.key if isinstance(part, str)) or "the model"

    @property
    def place(self) -> Place:
        if not self.lines and self.key:
            return Place(f"{self.file}, {self.title}")
        return Place(self.file, self.lines.get(self.key, 1 if self.lines else None))

    def error(self, message: str, *, remedy: str = "") -> InputError:
        return InputError(message, self.place, remedy=remedy)

    def child(self, key: str | int, value: Any) -> Entry:
        return Entry(value, (*self.key, key), self.file, self.lines)

    def _wrong(self, wanted: str) -> InputError:
        return self.error(f"{self.title} must be {wanted}, not {str(self.value)[:40]!r}.")

    def children(self) -> dict[str, Entry]:
        if not isinstance(self.value, Mapping):
            raise self._wrong("a table of name = value")
        return {key: self.child(key, value) for key, value in self.value.items()}

    def table(self, *required: str, optional: Collection[str] = ()) -> dict[str, Entry]:
        """A table with fixed keys."""
        entries, known = self.children(), (*required, *optional)
        for key, entry in entries.items():
            if key not in known:
                raise entry.error(
                    f"unknown key '{key}' in {self.title}.", remedy=suggest(key, known)
                )
        for key in required:
            if key not in entries:
                raise self.error(f"{self.title} needs '{key}'.", remedy=f"Add a line {key} = …")
        return entries

    def named(self) -> dict[str, Entry]:
        """A table whose keys are the user's own names."""
        entries: dict[str, Entry] = {}
        for key, entry in self.children().items():
            name = self.child(key, key).name()
            if name in entries:
                raise entry.error(f"'{name}' is given twice, in two spellings.", remedy="Keep one.")
            entries[name] = entry
        return entries

    def items(self, empty: bool = True) -> list[Entry]:
        value = self.value.tolist() if hasattr(self.value, "tolist") else self.value
        if not isinstance(value, list | tuple | range) or not (value or empty):
            raise self._wrong("a list in square brackets" + ("" if empty else ", with items"))
        return [self.child(i, item) for i, item in enumerate(value)]

    def text(self, options: Collection[str] = ()) -> str:
        if not isinstance(self.value, str):
            raise self._wrong("text in double quotes")
        if options and self.value not in options:
            raise self.error(
                f"'{self.value[:40]}' is not a {self.key[-1]} option.",
                remedy=suggest(self.value, options),
            )
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self._wrong("true or false, without quotes")
        return self.value

    def name(self) -> str:
        name = canonical(self.text()).strip()
        if name in FUNCTIONS:
            raise self.error(f"'{name}' is a function.", remedy="Choose another name.")
        if not re.fullmatch(NAME, name) or len(name) > 100:
            raise self.error(
                f"'{name[:40]}' is not a name.",
                remedy="Use up to 100 letters, digits and _, starting with a letter, and with no "
                "date or prime.",
            )
        return name

    def expression(self) -> Expr:
        if isinstance(self.value, str):
            return parse_expression(self.value, self.place)
        value: Any = self.value
        if isinstance(value, bool) or not isinstance(value, Real):
            raise self._wrong("a number, or an expression in double quotes")
        if not abs(self.value) < 1e308 or math.isnan(value):
            raise self.error(f"{self.title} must be a finite number.")
        return num(self.value)

    def relations(self) -> list[Relation]:
        """From one text, or a list of them."""
        entries = [self] if isinstance(self.value, str) else self.items()
        return [r for entry in entries for r in parse_relations(entry.text(), entry.place)]
