"""The options of `read_data`, checked and put in the form that the reader takes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from saddlepath.data.observed import AGGREGATES, Calendar
from saddlepath.data.periods import PERIODS_A_YEAR, Period
from saddlepath.data.reader.cells import Reading
from saddlepath.data.reader.stamps import period_of
from saddlepath.errors import InputError, suggest
from saddlepath.interface import option, option_name

_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_DATES = ("dmy", "mdy", "quarters", "months")


def _one_of(value: str | None, known: Iterable[str], flag: str) -> None:
    if value is not None and value not in known:
        raise InputError(
            f"{option_name(flag)} cannot be '{value}'.", remedy=suggest(str(value), known)
        )


def reading_of(options: Mapping[str, Any], undated: bool = False) -> Reading:
    _one_of(options["decimal"], _DECIMALS, "--decimal")
    _one_of(options["dates"], _DATES, "--dates")
    missing = options["missing"]
    marks = [str(mark) for mark in (missing if isinstance(missing, list | tuple) else [missing])]
    decimal = _DECIMALS.get(options["decimal"])
    return Reading(
        where=_conditions(options["where"]),
        sheet=options["sheet"],
        decimal=decimal,
        dates=options["dates"],
        missing=marks,
        cells=None if options["cells"] is None else _cell_range(options["cells"]),
        first=None if options["first"] is None else _period(options["first"], "--first"),
        undated=undated,
    )


def _conditions(where: Any) -> dict[str, list[str]]:
    if isinstance(where, Mapping):
        lists = {k: v if isinstance(v, list | tuple) else [v] for k, v in where.items()}
        return {str(name): list(map(str, values)) for name, values in lists.items()}
    found: dict[str, list[str]] = {}
    for text in [where] if isinstance(where, str) else where or ():
        # A comma starts a new condition only if a name and '=' follow: "Korea, Rep." is a value.
        for item in re.split(r",(?=[^,=()]+=)", text):
            name, _, value = (part.strip() for part in item.partition("="))
            if not name or not value:
                raise InputError(
                    f"{option_name('--where')} takes column=value, as in isocode=BRA, not '{item}'."
                )
            found.setdefault(name, []).append(value)
    return found


def aggregates_of(aggregate: str | Mapping[str, str]) -> dict[str, str]:
    """The rule for each name, and under "" the rule for the rest."""
    if isinstance(aggregate, str):
        pairs = (item.rpartition("=") for item in aggregate.split(","))
        aggregate = {name.strip(): rule.strip() for name, _, rule in pairs}
    for rule in aggregate.values():
        _one_of(rule, AGGREGATES, "--aggregate")
    return dict(aggregate)


def calendar_of(options: Mapping[str, Any]) -> Calendar:
    _one_of(options["frequency"], PERIODS_A_YEAR, "--frequency")
    first = -np.inf if options["start"] is None else _months(options["start"], "--from")[0]
    last = np.inf if options["end"] is None else _months(options["end"], "--to")[-1]
    if first > last:
        raise InputError(
            f"{option('--from', options['start'])} is after {option('--to', options['end'])}.",
            remedy="Swap them.",
        )
    return Calendar(first, last, PERIODS_A_YEAR.get(options["frequency"]))


def _months(period: object, flag: str) -> range:
    f, count = _period(period, flag)
    return range(count * 12 // f, (count + 1) * 12 // f)


def _period(period: object, flag: str) -> Period:
    found = period_of(str(period))
    # A day does not show the frequency, which --first must give.
    if not found or (flag == "--first" and len(re.findall(r"\d+", str(period))) > 2):
        raise InputError(
            f"{option_name(flag)} takes a period such as 1996, 1996Q1 or 1996-01, not '{period}'."
        )
    return found


def _cell_range(text: str) -> tuple[slice, slice]:
    """The rows and the columns of a range such as B2:D100, B:D or B2."""
    found = re.fullmatch(r"([A-Z]{1,3})(\d*)(?::([A-Z]{1,3})(\d*))?", text.upper().replace("$", ""))
    if not found:
        raise InputError(f"{option_name('--cells')} takes a range such as B2:D100, not '{text}'.")
    left, top, right, bottom = found.groups("")

    def number(letters: str) -> int:
        return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))

    rows = slice(max(int(top or 1) - 1, 0), int(bottom) if bottom else None)
    return rows, slice(number(left) - 1, number(right) or None)
