"""The options of `read_data`, checked and put in the form that the reader takes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from saddlepath.data.observed import AGGREGATES, Calendar
from saddlepath.data.periods import PERIODS_A_YEAR
from saddlepath.data.reader.cells import Reading
from saddlepath.data.reader.stamps import stamp
from saddlepath.errors import InputError, suggest
from saddlepath.interface import option, option_name

_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_DATES = ("dmy", "mdy", "quarters", "months")


def _one_of(value: str | None, known: Iterable[str], flag: str) -> None:
    if value is not None and value not in known:
        raise InputError(
            f"{option_name(flag)} cannot be '{value}'.", remedy=suggest(str(value), known)
        )


def reading_of(options: Mapping[str, Any]) -> Reading:
    _one_of(options["decimal"], _DECIMALS, "--decimal")
    _one_of(options["dates"], _DATES, "--dates")
    missing = options["missing"]
    marks = [str(mark) for mark in (missing if isinstance(missing, list | tuple) else [missing])]
    decimal = _DECIMALS.get(options["decimal"])
    return Reading(
        _conditions(options["where"]), options["sheet"], decimal, options["dates"], marks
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
    found = stamp(str(period).strip())
    lengths = {"year": 12, "quarter": 3, "month": 1, "date": 1, "code": 1}
    unsure = found and found.kind == "code" and not re.fullmatch(r"\d{4}-\d\d", str(period).strip())
    if not found or found.kind not in lengths or (found.year or 0) < 100 or unsure or found.a > 12:
        raise InputError(
            f"{option_name(flag)} takes a period such as 1996, 1996Q1 or 1996-01, not '{period}'."
        )
    first = 12 * (found.year or 0) + max(found.a - 1, 0) * lengths[found.kind]
    return range(first, first + lengths[found.kind])
