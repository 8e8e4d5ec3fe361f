"""English text that keeps its template and values, so that a report can translate it.

`Text("There are {count:,} states.", count=1200)` is the string "There are 1,200 states.". A value
may be a `Text` in its turn. `+` and `joined` keep the parts; an f-string or `str.join` does not.
A translation changes the decimal mark in values, unless the field is written `{name!s}`.
"""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any, Self


class Text(str):
    template: str
    values: dict[str, Any]
    # The singular and the plural template, if the value `count` chooses between them.
    forms: tuple[str, str] | None = None

    def __new__(cls, template: str, /, **values: Any) -> Self:
        values = {name: _simple(value) for name, value in values.items()}
        self = super().__new__(cls, cls.finish(template.format_map(values)))
        self.template, self.values = template, values
        return self

    @staticmethod
    def finish(text: str) -> str:
        """A last change to the filled template, made in every language."""
        return text

    def __add__(self, other: str) -> Text:
        return joined([self, other], "")

    def __radd__(self, other: str) -> Text:
        return joined([other, self], "")

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), str(self)), self.__dict__


class Caveat(Text):
    """A note on a solution that also holds for an equilibrium built from that solution."""


class _Clause(Text):
    @staticmethod
    def finish(text: str) -> str:
        return text.removesuffix(".")


def plural(one: str, many: str, /, count: int, **values: Any) -> Text:
    text = Text(one if count == 1 else many, count=count, **values)
    text.forms = one, many
    return text


def joined(parts: Iterable[str], separator: str = " ") -> Text:
    """The parts that are not empty, with the separator between them."""
    values = {f"part{i}": part for i, part in enumerate(parts) if part}
    fields = "{separator}".join(f"{{{name}}}" for name in values)
    return Text(fields, separator=separator, **values)


def clause(sentence: str) -> Text:
    """The sentence without its full stop, to quote inside another."""
    return _Clause("{sentence!s}", sentence=sentence)


def _simple(value: Any) -> Any:
    """Only text and numbers are kept, so that a `Text` never changes and always pickles."""
    if isinstance(value, str | Real):
        return value
    return value.item() if getattr(value, "shape", None) == () else str(value)


def _restored(kind: type[Text], english: str) -> Text:
    return str.__new__(kind, english)
