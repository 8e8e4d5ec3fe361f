"""What one cell may mean as a period. Its neighbours settle what it leaves open."""

from __future__ import annotations

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from saddlepath.data.periods import Period
from saddlepath.data.reader.cells import Cell, fold, text_of, words


class Stamp(NamedTuple):
    """A year below 100 lacks its century, and None marks a quarter or month that stands alone.

    kind       a                  b
    year
    quarter    quarter
    month      month
    half       half-year
    date       month              day
    either     first number       second number     01/02/1996
    code       quarter or month                     199601, 1996-1
    fraction   the decimals       their count       1996.1, 1996.10, 1996.25

    A `weak` stamp could as well be an ordinary number.
    """

    kind: str
    year: int | None
    a: int = 0
    b: int = 0
    weak: bool = False


def _numbered(*lists: str) -> dict[str, int]:
    return {word: i for names in lists for i, word in enumerate(names.split(), 1)}


_MONTHS = _numbered(
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS |= {name[:3]: month for name, month in _MONTHS.items()} | {"sept": 9}
_ROMAN = _numbered("i ii iii iv")
_ORDINALS = _numbered("first second third fourth", "primeiro segundo terceiro quarto")
_UNITS = {
    **dict.fromkeys(["q", "t", "tri", "trim", "trimestre", "quarter", "qtr"], "quarter"),
    **dict.fromkeys(["m", "mes", "month"], "month"),
    **dict.fromkeys(["s", "h", "sem", "semestre", "half"], "half"),
}
_MOST = {"quarter": 4, "month": 12, "half": 2}
_FILLERS = {"de", "do", "of", "o", "st", "nd", "rd", "th", "yr", "year", "ano", "x", "y", "a"}
_TIME_WORDS = {
    *("date", "dates", "data", "datas", "fecha", "time", "period", "periods", "periodo"),
    *("year", "years", "yr", "ano", "anos", "quarter", "qtr", "trimestre", "trim", "tri"),
    *("month", "mes", "day", "dia", "yyyy", "yyyymm", "anomes"),
}
_TIME_FILLERS = {"code", "codigo", "observation", "obs", "de", "ref", "referencia", "movel", "e"}

_NUMBER = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+")
_REVISION = r"([pre]|rp|pr|(rev|prel|prov|est)[a-z]{0,9})\.?"
# Footnotes and marks of revision: 1996 (p), 1996Q1r, Mar. prelim., 1996 2/, 1996*†, (r) 1996.
_FOOTNOTE = re.compile(
    rf"( ?(\[[^]]*\]|\(\w{{1,12}}\.?\)|\(\w(, ?\w)+\)|[*†‡§#]|\([*†‡]+\))| [0-9][/)]"
    rf"|((?<=[0-9iv])|[ /^,]{{1,2}}){_REVISION}| ?\({_REVISION}( \w+)?\)){{1,4}}$"
    rf"|^(\(?{_REVISION}\)?|\*+) "
)
_CLOCK = re.compile(r"[t ][0-9]{1,2}:[0-9]{2}(:[0-9.]+)? ?([ap]m)? ?(z|utc|[-+][0-9:]{2,5})?$")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_DAY = 86_400_000


def names_time(cell: Cell) -> bool:
    """Whether a heading says no more than that periods stand under it."""
    found = set(words(cell))
    return bool(found & _TIME_WORDS) and found <= _TIME_WORDS | _TIME_FILLERS


def named_unit(cell: Cell) -> str | None:
    """'quarter' or 'month', if a heading names just one of them."""
    units = {_UNITS[word] for word in words(cell) if word in _UNITS}
    return units.pop() if len(units) == 1 else None


@lru_cache(maxsize=1 << 14)
def stamp(cell: Cell) -> Stamp | None:
    text = text_of(cell)
    if not text or len(text) > 48:
        return None
    if not _NUMBER.fullmatch(text):
        text = fold(re.sub("[⁰¹²³⁴-⁹⁽⁾]", "", text))
        text = _CLOCK.sub("", _FOOTNOTE.sub("", text))
    return _from_number(text) if _NUMBER.fullmatch(text) else _from_words(text)


def period_of(text: str) -> Period | None:
    """The period that a user wrote, if it needs no neighbours: 1996, 1996Q1 or 1996-01."""
    found = stamp(text := text.strip())
    if not found or found.year is None or found.year < 100 or found.a > 12:
        return None
    if found.kind == "code" and not re.fullmatch(r"\d{4}-\d\d", text):
        return None
    f = {"year": 1, "quarter": 4, "month": 12, "date": 12, "code": 12}.get(found.kind)
    return (f, f * found.year + max(found.a - 1, 0)) if f else None


def _is_year(number: int) -> bool:
    return 1200 <= number <= 2200


def _from_number(text: str) -> Stamp | None:
    whole, _, decimals = text.replace(",", ".").partition(".")
    number = int(whole) if whole.strip("+-") else 0
    if decimals.strip("0"):
        part = int(decimals)
        if _is_year(number) and len(decimals) <= 2 and (part <= 12 or part in (25, 50, 75)):
            return Stamp("fraction", number, part, len(decimals), weak=True)
        if len(decimals) == 4 and len(whole) == 2 and 1 <= number <= 12 and _is_year(part):
            return Stamp("code", part, number, weak=True)
        return None
    if _is_year(number):
        return Stamp("year", number, weak=True)
    if _is_year(number // 100) and 1 <= number % 100 <= 12:
        return Stamp("code", *divmod(number, 100), weak=True)
    if _is_year(number // 10_000) and 1 <= number // 100 % 100 <= 12 and 1 <= number % 100 <= 31:
        return Stamp("date", number // 10_000, number // 100 % 100, number % 100, weak=True)
    if 2200 < number < 80_000:
        # A spreadsheet's count of days, believed only where a month starts or ends.
        day = _EXCEL_DAY_ZERO + timedelta(number)
        if 1 in (day.day, (day + timedelta(1)).day):
            return Stamp("date", day.year, day.month, day.day, weak=True)
    if number % _DAY == 0 and 0 < abs(number) < 80_000 * _DAY:
        day = date(1970, 1, 1) + timedelta(milliseconds=number)
        return Stamp("date", day.year, day.month, day.day, weak=True)
    return None


def _year(digits: str) -> int | None:
    return int(digits) if len(digits) <= 2 or (len(digits) == 4 and _is_year(int(digits))) else None


def _from_words(text: str) -> Stamp | None:
    tokens = [str(_ORDINALS.get(word, word)) for word in words(text) if word not in _FILLERS]
    numbers = [token for token in tokens if token.isdigit()]
    names = [token for token in tokens if not token.isdigit()]
    if not names:
        return _from_digits(numbers, text)
    if all(name in _MONTHS for name in names) and len(names) <= 3:
        # A run of months, as in a moving quarter, is dated by its last.
        return _from_month(_MONTHS[names[-1]], numbers)
    numbers += [str(_ROMAN[name]) for name in names if name in _ROMAN]
    units = [_UNITS.get(name) for name in names if name not in _ROMAN] or ["quarter"]
    if len(units) != 1 or units[0] is None or not 1 <= len(numbers) <= 2:
        return None
    part, *rest = sorted(numbers, key=len)
    year = _year(rest[0]) if rest else None
    if not 1 <= int(part) <= _MOST[units[0]] or (rest and year is None):
        return None
    return None if rest and len(rest[0]) == len(part) else Stamp(units[0], year, int(part))


def _from_month(month: int, numbers: list[str]) -> Stamp | None:
    if not numbers:
        return Stamp("month", None, month)
    *day, digits = sorted(numbers, key=lambda number: len(number) > 2)
    if (year := _year(digits)) is None or len(day) > 1:
        return None
    return Stamp("date", year, month, int(day[0])) if day else Stamp("month", year, month)


def _from_digits(numbers: list[str], text: str) -> Stamp | None:
    values = [int(number) for number in numbers]
    shape = "".join(
        "Y" if len(digits) == 4 and _is_year(value) else "n" if len(digits) <= 2 else "?"
        for digits, value in zip(numbers, values, strict=True)
    )
    match shape:
        case "Y" if re.fullmatch(r"[a-z _]*[0-9]{4}[a-z]?", text):
            return Stamp("year", values[0])
        case "Yn" | "nY" if 1 <= min(values) <= 12 and re.fullmatch(r"x?\d+ ?[-/:._ ] ?\d+", text):
            return Stamp("code", max(values), min(values))
        case "Ynn":
            return Stamp("date", values[0], values[1], values[2])
        case "nnY" | "nnn" if re.fullmatch(r"\d+([-/.])\d+\1\d\d+", text):
            return Stamp("either", values[2], values[0], values[1])
    return None
