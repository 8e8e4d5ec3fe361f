"""The exceptions and the warning that saddlepath raises."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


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


class SaddlepathError(Exception):
    """What went wrong, where, and how to mend it."""

    exit_code = 2

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        if self.place is None:
            return self.message
        return f"{self.place}: {self.message}{self.place.excerpt()}"


class InputError(SaddlepathError):
    """A file, an option or an argument is wrong."""


class SolutionError(SaddlepathError):
    """The input is well formed, but no trustworthy solution was found."""

    exit_code = 3


class SaddlepathWarning(UserWarning):
    """The result stands, but the user should know something about it."""


def warn(message: str, place: Place | None = None) -> None:
    warnings.warn(message if place is None else f"{place}: {message}", SaddlepathWarning, 2)


@contextmanager
def quietly(about: str = "") -> Iterator[None]:
    """For work on the side: drops our warnings, or only those in which `about` is found."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{about}", SaddlepathWarning)
        yield


def first_sentence(error: SaddlepathError) -> str:
    return error.message.partition("\n")[0].partition(". ")[0].rstrip(".:")


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    folded = {other.casefold(): other for other in names}
    if near := difflib.get_close_matches(name.casefold()[:100], folded, n=1):
        return f"Did you mean '{folded[near[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else '.'}"
