"""The exceptions and the warnings that saddlepath raises."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from saddlepath.text import Text, clause, joined


@dataclass(frozen=True)
class Place:
    """Where something stands in a user's file, with the text to point a caret at."""

    file: str
    line: int | None = None
    text: str | None = None
    column: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"

    def excerpt(self, width: int = 90) -> str:
        """The text around the column, and a caret under it."""
        if not self.text or self.column is None:
            return ""
        start = max(0, min(self.column - width // 2, len(self.text) - width))
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : start + width])
        return f"\n    {shown}\n    {' ' * (self.column - start)}^"


class Message(Text):
    """A cause and then its remedy, as one string that keeps them apart.

    `details` are more lines of the cause. `summary` leaves them out, and has no full stop, so
    that another sentence can quote it.
    """

    cause: str
    remedy: str
    summary: str

    def __new__(cls, cause: str, remedy: str = "", details: Sequence[str] = ()) -> Self:
        whole = joined([cause, *details], "\n  ") if details else cause
        gap = "" if not remedy else "\n  " if "\n" in whole else " "
        self = super().__new__(cls, "{cause!s}{gap}{remedy!s}", cause=whole, gap=gap, remedy=remedy)
        self.cause, self.remedy, self.summary = whole, remedy, clause(cause)
        return self


class _Explained(Exception):
    """The fields of errors and warnings. `message` is the cause, or else a whole `Message`."""

    def __init__(self, message: str, place: Place | None = None, *, remedy: str = "") -> None:
        if not isinstance(message, Message):
            message = Message(message, remedy)
        elif remedy:
            message = Message(message.cause, remedy)
        super().__init__(message, place)
        self.message, self.place = message, place
        self.cause, self.remedy, self.summary = message.cause, message.remedy, message.summary

    def __str__(self) -> str:
        return str(self.message) if self.place is None else f"{self.place}: {self.message}"


class SaddlepathError(_Explained):
    """What went wrong (`cause`), where (`place`), and how to correct it (`remedy`)."""

    exit_code = 2

    def __str__(self) -> str:
        return super().__str__() + (self.place.excerpt() if self.place else "")


class InputError(SaddlepathError):
    """A file, an option or an argument is wrong."""


class SolutionError(SaddlepathError):
    """The input is well formed, but no trustworthy solution was found."""

    exit_code = 3


class SaddlepathWarning(_Explained, UserWarning):
    """The result stands, but the user should know something about it."""

    def __init__(self, message: str, place: Place | None = None, *, remedy: str = "") -> None:
        super().__init__(message, place, remedy=remedy)
        # Programs read the whole text of a warning from args[0].
        self.args = (str(self),)


class GridEdgeWarning(SaddlepathWarning):
    """A policy reaches or passes an end of its grid."""


class ChainWarning(SaddlepathWarning):
    """A shock's Markov chain was corrected, or approximates the shock badly."""


def warn(
    message: str,
    place: Place | None = None,
    *,
    remedy: str = "",
    category: type[SaddlepathWarning] = SaddlepathWarning,
) -> None:
    warnings.warn(category(message, place, remedy=remedy), stacklevel=2)


@contextmanager
def quietly(*categories: type[SaddlepathWarning]) -> Iterator[None]:
    """Drops our warnings, or only those of the given categories."""
    with warnings.catch_warnings():
        for category in categories or (SaddlepathWarning,):
            warnings.simplefilter("ignore", category)
        yield


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name. It is empty if none is near."""
    folded = {other.casefold(): other for other in known}
    near = difflib.get_close_matches(name.casefold()[:100], folded, n=1)
    return f"Did you mean '{folded[near[0]]}'?" if near else ""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    if not (names := list(known)):
        return "There are none."
    ending = ", …" if len(names) > 20 else "."
    return nearest(name, names) or f"Choose from: {', '.join(names[:20])}{ending}"
