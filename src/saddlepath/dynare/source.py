"""A .mod file with its macros expanded, and the way back to the user's own lines.

The stored text is Dynare's language, with four kinds of mark, each on a line of its own:

    @#line "file" N    the next line is line N of that file
    @#setter "name"    name.m lies beside the model, and can change it
    @#files "JSON"     the files beside the model that it names: see side_files.py
    @#steady "file"    all that follows is that external steady-state file
"""

from __future__ import annotations

import json
import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from saddlepath.errors import InputError, Place

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_MARK = re.compile(r'@#(line|setter|files|steady) "(.*)"(?: ([0-9]{1,9}))?')


def mark(kind: str, name: str) -> str:
    return '@#{} "{}"'.format(kind, name.replace("\n", " "))


def marked(lines: Iterable[tuple[str, int, str]]) -> list[str]:
    """The texts of (file, number, text), with a mark wherever the numbering jumps."""
    texts, expected = [], None
    for file, number, text in lines:
        if (file, number) != expected:
            texts.append(f"{mark('line', file)} {number}")
        texts.append(text)
        expected = (file, number + 1)
    return texts


class SourceText:
    def __init__(self, text: str, file: str) -> None:
        self.setters: set[str] = set()
        self.files: dict[str, Any] = {}
        self.steady_file: SourceText | None = None
        self._lines: list[tuple[str, int, str]] = []
        lines, number = iter(text.split("\n")), 1
        for line in lines:
            found = _MARK.fullmatch(line) if line.startswith("@#") else None
            if found is None:
                self._lines.append((file, number, line))
                number += 1
            elif found[1] == "line":
                file, number = found[2], int(found[3] or 1)
            elif found[1] == "setter":
                self.setters.add(found[2])
            elif found[1] == "files":
                self.files = json.loads(found[2])
            else:
                self.steady_file = SourceText("\n".join(lines).replace("@#", "% "), found[2])
        self._lines = self._lines or [(file, 1, "")]
        self.text = "".join(f"{line}\n" for _, _, line in self._lines)
        self._starts = [0, *accumulate(len(line) + 1 for _, _, line in self._lines[:-1])]

    def place(self, position: int) -> Place:
        index = bisect_right(self._starts, position) - 1
        file, number, line = self._lines[index]
        return Place(file, number, line, position - self._starts[index])


@dataclass(frozen=True)
class Piece:
    """A stretch of the source, with blanks in the place of its comments."""

    source: SourceText
    start: int
    text: str

    def cut(self, first: int = 0, last: int | None = None) -> Piece:
        """A part, without the space around it."""
        part = self.text[first:last]
        bare = part.lstrip()
        return Piece(self.source, self.start + first + len(part) - len(bare), bare.rstrip())

    def split(self) -> list[Piece]:
        """At the commas outside brackets and quotes."""
        commas = [token.start() for token in self.outside_brackets() if token[0] == ","]
        return [self.cut(a + 1, b) for a, b in zip([-1, *commas], [*commas, None], strict=True)]

    def outside_brackets(self) -> Iterable[re.Match[str]]:
        """The commas, the assignment signs and the outermost closing brackets."""
        depth = 0
        for token in re.finditer(
            r"""(?<![\w)\]}.'])'[^']*'|"[^"]*"|[<>~!=]=|[][(){},=]""", self.text
        ):
            depth += (token[0] in "([{") - (token[0] in ")]}")
            if depth == 0 and len(token[0]) == 1:
                yield token

    def sides(self) -> tuple[Piece, Piece] | None:
        """Those of an assignment."""
        sign = next((token for token in self.outside_brackets() if token[0] == "="), None)
        return (self.cut(0, sign.start()), self.cut(sign.end())) if sign else None

    def options(self, opener: str = "(") -> tuple[dict[str, Piece], Piece]:
        """A leading list such as (order=1, nograph), by lower-case key, and what follows it."""
        if not self.text.startswith(opener):
            return {}, self
        closer = next(iter(self.outside_brackets()), None)
        if closer is None:
            raise self.error(f"this '{opener}' is never closed.", remedy="Close it.")
        found = {}
        for item in self.cut(1, closer.start()).split():
            key, value = item.sides() or (item, item.cut(len(item.text)))
            found[key.text.lower()] = value
        return found, self.cut(closer.end())

    @property
    def unquoted(self) -> str:
        return self.text.strip("'\"")

    @property
    def place(self) -> Place:
        return replace(self.source.place(self.start), text=None, column=None)

    def error(self, message: str, at: int | str = 0, *, remedy: str = "") -> InputError:
        """With the caret at an offset, or at a name."""
        if isinstance(at, str):
            found = re.search(rf"\b{re.escape(at)}\b", self.text)
            at = found.start() if found else 0
        return InputError(message, self.source.place(self.start + at), remedy=remedy)
