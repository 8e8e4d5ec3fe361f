"""Sheets of cells, and what a cell may mean as a number."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

from saddlepath.data.periods import Period
from saddlepath.errors import InputError, Place
from saddlepath.results.table import printable

MOST_CELLS = 20_000_000

Cell = str | float | None
"""Text is stripped. None stands beyond the end of a short row."""


@dataclass(frozen=True)
class Reading:
    """The user's options that bear on how a file is read.

    `first` dates a table that has no periods. Without it, `undated` numbers its rows from 1.
    """

    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sheet: str | int | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: Sequence[str] = ()
    cells: tuple[slice, slice] | None = None
    first: Period | None = None
    undated: bool = False


@dataclass(frozen=True)
class Sheet:
    """`lines` holds each row's line in the file.

    `decimal` is the mark that the format implies, or if not `certain`, makes likely.
    """

    file: str
    name: str
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int] | None = None
    decimal: str | None = None
    certain: bool = True
    separator: str = ""

    def __post_init__(self) -> None:
        check_size(len(self.rows) * max(map(len, self.rows), default=0), self.file)

    def cut(self, rows: slice, columns: slice) -> Sheet:
        cells = [row[columns] for row in self.rows[rows]]
        return replace(self, rows=cells, lines=self.lines and self.lines[rows])

    def place(self, row: int) -> Place:
        file = f"{self.file}[{self.name}]" if self.name else self.file
        return Place(file, self.lines[row] if self.lines else None)


def check_size(cells: int, file: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"the table has over {MOST_CELLS:,} cells.",
            Place(file),
            remedy="Download only the series that you need.",
        )


_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad\x00\x1a"))


def tidy(text: str) -> str:
    """One line with single spaces, and without what spreadsheets add to keep text as text."""
    if not text.isascii() or not text.isprintable():
        if "Ã" in text or "Â" in text:
            # UTF-8 that a spreadsheet opened as Windows-1252, and saved again.
            with suppress(UnicodeError):
                text = text.encode("cp1252").decode()
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith("'") and not text.endswith("'") else text


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell or ""


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """Text without case or accents."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split()).casefold())
    return "".join(c for c in letters if not unicodedata.combining(c))


def words(cell: Cell) -> list[str]:
    return re.findall(r"[a-z]+|[0-9]+", fold(text_of(cell)))


def brief(text: str, width: int = 50) -> str:
    """Text cut in the middle, since long names often differ only at the end."""
    tail = width // 3
    return printable(text if len(text) <= width else f"{text[: width - tail - 1]}…{text[-tail:]}")


def shown(text: str, width: int = 70) -> str:
    """Text in quotes, for a message."""
    return f"'{brief(text, width)}'"


MISSING = (math.nan, math.nan)
_MARK = re.compile(
    r"[-.:–—−_*?/ ]*|: ?[a-z@]{1,3}|x|\(?(n[./ ]?[ad]\.?|nan|null|none|missing|s[./]d\.?)\)?|<na>"
    r"|\([a-z*]{1,2}\)|#[a-z/0]+[!?]?"
)
_PLAIN = re.compile(r"(-?[0-9]{1,30}(?:([.,])(?:[0-9]{1,2}|[0-9]{4,}))?)(?: [bep])?")
_DRESSED = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?:(?:r|us)?\$|[€£¥])? ?(?P<late>-?)"
    r"(?P<digits>[.,]?[0-9][0-9., ']*?)(?P<power>e[-+]?[0-9]{1,3})?(?: ?[%€])?(?(open)\))"
    r"(?P<after>-?)(?: [bcdefiprsuz]{1,3}| n| ?\([a-z]{1,3}\)| ?\[[a-z]{1,3}\]| ?\*{1,3})?"
)
_FORMS = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)(?:[{mark}]([0-9]*))?",
    )
    for mark, other in (".,", ",.")
}
_SIGNS = str.maketrans("−–’", "--'", "¹²³⁴")


def readings(cell: Cell) -> tuple[float, float] | None:
    """A cell's value with a decimal point, and with a decimal comma.

    Infinity stands for a reading that cannot be, MISSING for a blank or a mark, and None for text.
    """
    if isinstance(cell, float):
        return None if math.isinf(cell) else (cell, cell)
    if not cell:
        return MISSING
    if plain := _PLAIN.fullmatch(cell):
        digits, mark = plain.groups()
        if mark == ",":
            return math.inf, float(digits.replace(",", "."))
        value = float(digits)
        return value, math.inf if mark else value
    return _dressed(cell) if len(cell) < 80 else None


@lru_cache(maxsize=1 << 12)
def _dressed(cell: str) -> tuple[float, float] | None:
    """A number with thousands marks, a currency, a percent sign or a flag; or a mark."""
    text = cell.lower().translate(_SIGNS).replace("…", "...").strip()
    match = _DRESSED.fullmatch(text)
    if not match:
        return MISSING if _MARK.fullmatch(text) else None
    signs = (match["open"], match["sign"] == "-", match["late"], match["after"])
    # "(1)" is more often a footnote than an accountant's minus one.
    if sum(map(bool, signs)) > 1 or (match["open"] and len(match["digits"]) == 1):
        return None

    def value(mark: str) -> float:
        if not (form := _FORMS[mark].fullmatch(match["digits"])):
            return math.inf
        size = float(f"0{re.sub('[^0-9]', '', form[1])}.{form[2] or 0}{match['power'] or ''}")
        return -size if any(signs) and size < math.inf else size

    both = value("."), value(",")
    return both if min(both) < math.inf else None


def is_number(cell: Cell) -> bool:
    both = readings(cell)
    return both is not None and not math.isnan(both[0])


def is_text(cell: Cell) -> bool:
    return readings(cell) is None
