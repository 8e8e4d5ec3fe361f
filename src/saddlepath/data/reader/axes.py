"""Whether a row or column holds periods, and which: what a cell leaves open, the line settles."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from saddlepath.data.periods import DAILY, Period, coarsest, first_month
from saddlepath.data.reader.cells import Cell, is_number, is_text, shown, text_of
from saddlepath.data.reader.stamps import Stamp, named_unit, names_time, stamp
from saddlepath.errors import Message
from saddlepath.interface import option
from saddlepath.text import Text

_Stamps = dict[int, Stamp]
_A_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12}
# Two-digit years up to this one belong to the present century.
_LAST_SHORT_YEAR = date.today().year % 100 + 5


@dataclass
class Axis:
    """A line of periods. `doubt` holds what stops it from being read, and where."""

    index: int
    line: Sequence[Cell]
    periods: dict[int, Period] = field(default_factory=dict)
    score: float = 0.0
    weak: bool = False
    named: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubt: tuple[int, str] | None = None

    def quote(self, position: int) -> str:
        return shown(text_of(self.line[position]))


def find_axis(index: int, line: Sequence[Cell], dates: str | None) -> Axis | None:
    """The periods of a line, if it holds some. `dates` is the user's --dates."""
    if not _promising(line):
        return None
    stamps = _with_years({i: found for i, cell in enumerate(line) if (found := stamp(cell))})
    if not stamps:
        return None
    above = [cell for cell in line[: min(stamps)] if cell and is_text(cell)][-2:]
    axis = Axis(index, line, named=any(map(names_time, above)))
    axis.weak = 2 * sum(found.weak for found in stamps.values()) > len(stamps)
    if axis.weak and len(stamps) < 0.8 * sum(map(is_number, line[min(stamps) :])):
        return None
    stamps = _with_centuries(stamps, axis)
    stamps = _settle_fractions(stamps, axis)
    stamps = _settle_codes(stamps, axis, dates, named_unit(above[-1]) if axis.named else None)
    axis.periods = _periods(_settle_days(stamps, axis, dates))
    if axis.named and all(f == 1 for f, _ in axis.periods.values()):
        _add_early_years(axis)
    if halves := [i for i, (f, _) in axis.periods.items() if f == 2]:
        axis.doubt = (
            halves[0],
            Message(
                f"{axis.quote(halves[0])} is a half-year.", "Use annual, quarterly or monthly data."
            ),
        )
    axis.score = _score(axis)
    return axis if axis.score else None


def _add_early_years(axis: Axis) -> None:
    """Historical tables start a country with a year such as 1 or 1000."""
    periods = dict(axis.periods)
    for i in reversed(range(max(periods, default=0))):
        text = text_of(axis.line[i])
        if i not in periods and i + 1 in periods and re.fullmatch("[1-9][0-9]{0,3}", text):
            following = periods[i + 1][1]
            # After an earlier year of the same run, it is a mistyped year.
            if int(text) <= following <= periods.get(i - 1, (1, following))[1]:
                periods[i] = 1, int(text)
    axis.periods = dict(sorted(periods.items()))


def _promising(line: Sequence[Cell]) -> bool:
    """Whether a sample of the cells shows enough periods to be worth reading them all."""
    filled = [cell for cell in line if cell]
    sample = filled[:: len(filled) // 20 | 1]
    found = list(filter(None, map(stamp, sample)))
    if 10 * len(found) < len(sample) or not found:
        return False
    return not all(s.weak for s in found) or 2 * len(found) > sum(map(is_number, sample))


def _with_years(stamps: _Stamps) -> _Stamps:
    """Quarters and months that stand alone take the last year given, as in 1996 Jan, Feb, …"""
    alone = sum(found.year is None for found in stamps.values())
    dated: _Stamps = {}
    year = None
    for i, found in stamps.items():
        if found.year is not None:
            dated[i], year = found, found.year
        elif year is not None and 2 * alone > len(stamps):
            dated[i] = found._replace(year=year)
    return dated


def _with_centuries(stamps: _Stamps, axis: Axis) -> _Stamps:
    short = {i: s.year for i, s in stamps.items() if s.year is not None and s.year < 100}
    if not short:
        return stamps
    digits = np.array(list(short.values()))
    years = digits + np.where(digits <= _LAST_SHORT_YEAR, 2000, 1900)
    steps = (np.diff(digits) + 50) % 100 - 50
    if (abs(steps) <= 1).all():
        # An unbroken run may be over a century long: count back from its latest year.
        run = np.concatenate([[0], steps.cumsum()])
        years = run - run.max() + years[run.argmax()]
    axis.notes.append(f"Two-digit years were read as {years.min()} to {years.max()}.")
    return stamps | {i: stamps[i]._replace(year=int(y)) for i, y in zip(short, years, strict=True)}


def _settle_fractions(stamps: _Stamps, axis: Axis) -> _Stamps:
    """1996.25 is a quarter; 1996.1 is a first quarter, January, or October without its zero."""
    found = {i: s for i, s in stamps.items() if s.kind == "fraction"}
    hundredths = {s.a * 10 ** (2 - s.b) for s in found.values()}
    if hundredths & {25, 75} and hundredths <= {25, 50, 75}:
        axis.notes.append("Fractions of a year were read as quarters.")
        return {
            i: s._replace(kind="quarter", a=s.a * 10 ** (2 - s.b) // 25 + 1)
            if s.kind in ("year", "fraction")
            else s
            for i, s in stamps.items()
        }
    padded = any(s.b == 2 and s.a < 10 for s in found.values())
    tens = {s.a for s in found.values() if s.b == 2} <= {10, 20, 30, 40}
    settled = dict(stamps)
    for i, s in found.items():
        beside = {found[j].a for j in (i - 1, i + 1) if j in found}
        october = (s.a, s.b) == (1, 1) and (padded or beside & {9, 11})
        part = 10 if october else s.a // 10 if tens and s.b == 2 and len(hundredths) > 1 else s.a
        settled[i] = s._replace(kind="month" if october else "code", a=part)
    return {i: s for i, s in settled.items() if s.kind != "code" or s.a <= 12}


def _settle_codes(stamps: _Stamps, axis: Axis, dates: str | None, unit: str | None) -> _Stamps:
    """199601 is a quarter where the count starts again after 4, and otherwise a month."""
    codes = {i: s for i, s in stamps.items() if s.kind == "code"}
    if not codes:
        return stamps
    parts, first = {s.a for s in codes.values()}, min(codes)
    years = {s.year for s in codes.values()}
    if dates in ("quarters", "months"):
        kind = dates[:-1]
    elif max(parts) > 4 or (parts == {1} and len(years) > 1):
        kind = "month"
    elif parts == {1, 2} and len(years) > 1:
        kind = "half"
    elif unit or (len(years) > 1 and {1, 4} <= parts):
        kind = unit or "quarter"
    else:
        kind = "month"
        if axis.weak or len(years) > 1:
            axis.doubt = (
                first,
                Message(
                    f"{axis.quote(first)} may be a quarter or a month.",
                    f"Add {option('--dates', 'quarters')} or {option('--dates', 'months')}.",
                ),
            )
    if axis.weak or kind == "quarter":
        axis.notes.append(f"Periods such as {axis.quote(first)} were read as {kind}s.")
    settled = stamps | {i: s._replace(kind=kind) for i, s in codes.items()}
    return {i: s for i, s in settled.items() if i not in codes or s.a <= _A_YEAR[kind]}


def _settle_days(stamps: _Stamps, axis: Axis, dates: str | None) -> _Stamps:
    """01/02/1996 is read in the one order that gives real dates, or else a regular series."""
    unsure = [i for i, s in stamps.items() if s.kind == "either"]
    if not unsure:
        return _unswapped(stamps, axis) if dates is None else stamps
    orders = {
        "dmy": stamps | {i: _swapped(stamps[i]) for i in unsure},
        "mdy": stamps | {i: stamps[i]._replace(kind="date") for i in unsure},
    }
    if dates in orders:
        return orders[dates]
    read = {order: _periods(found) for order, found in orders.items()}
    if read["dmy"] == read["mdy"]:
        return orders["dmy"]
    # One stray date, in a note, must not overrule all the others.
    enough = 0.9 * max(map(len, read.values()))
    merit = {
        order: (len(p) >= enough, all(f != DAILY for f, _ in p.values()), len(p))
        for order, p in read.items()
    }
    order = max(merit, key=merit.__getitem__)
    example = next((i for i in unsure if stamps[i].a != stamps[i].b), unsure[0])
    leader = Text("day") if order == "dmy" else Text("month")
    note = Text(
        "Dates such as {cell} were read {leader} first.", cell=axis.quote(example), leader=leader
    )
    if merit["dmy"] == merit["mdy"]:
        axis.doubt = (
            example,
            Message(
                f"{axis.quote(example)} may give the day or the month first.",
                f"Add {option('--dates', 'dmy')} or {option('--dates', 'mdy')}.",
            ),
        )
    elif len(read["dmy"]) == len(read["mdy"]) and len({s.year for s in stamps.values()}) == 1:
        axis.warnings.append(
            Message(
                note,
                Text(
                    "If they are days of one month, add {dates_option}.",
                    dates_option=option("--dates"),
                ),
            )
        )
    else:
        axis.notes.append(note)
    return orders[order]


def _swapped(found: Stamp) -> Stamp:
    return found._replace(kind="date", a=found.b, b=found.a)


def _unswapped(stamps: _Stamps, axis: Axis) -> _Stamps:
    """Undoes what a spreadsheet does to 01/02/1996 when it takes the day for the month."""
    found = stamps.values()
    if not all(s.kind == "date" and s.a == 1 and s.b <= 12 for s in found):
        return stamps
    if len({s.year for s in found}) < 2 or len(set(found)) < 2 * len({s.year for s in found}):
        return stamps
    axis.warnings.append(
        Message(
            Text("every date falls on 1 to 12 January, as when a spreadsheet swaps day and month."),
            Text(
                "They were swapped back; {dates_option} keeps them.",
                dates_option=option("--dates", "mdy"),
            ),
        )
    )
    return {i: _swapped(s) for i, s in stamps.items()}


def _periods(stamps: _Stamps) -> dict[int, Period]:
    periods: dict[int, Period] = {}
    for i, s in stamps.items():
        if s.kind == "date":
            with suppress(ValueError):
                periods[i] = DAILY, date(s.year or 0, s.a, s.b).toordinal()
        else:
            periods[i] = _A_YEAR[s.kind], (s.year or 0) * _A_YEAR[s.kind] + max(s.a - 1, 0)
    if days := {i: count for i, (f, count) in periods.items() if f == DAILY}:
        counts = np.array(list(days.values()))
        if coarsest(DAILY, counts)[0] != DAILY:
            months = first_month(DAILY, counts).tolist()
            periods |= {i: (12, month) for i, month in zip(days, months, strict=True)}
    if dated := {i: count for i, (f, count) in periods.items() if f == 12}:
        f, counts = coarsest(12, np.array(list(dated.values())))
        periods |= {i: (f, count) for i, count in zip(dated, counts.tolist(), strict=True)}
    return periods


def _score(axis: Axis) -> float:
    """The number of distinct periods, marked down if they are irregular. 0 rejects the line."""
    distinct = sorted(set(axis.periods.values()))
    if len(distinct) < 2:
        return 0.5 * (axis.named and len(axis.periods) > 1)
    steps = np.diff([count for _, count in distinct])
    regular = np.mean((steps >= 1) & (steps <= (7 if distinct[0][0] == DAILY else 1))) >= 0.6
    if axis.weak and not axis.named:
        # Numbers that merely lie between 1200 and 2200 do not rise in equal steps.
        moves = np.diff([count for _, count in axis.periods.values()])
        marching = regular and np.mean(abs(moves) <= 1) >= 0.6
        sorted_years = distinct[0][0] == 1 and len(distinct) > 2 and abs(np.sign(moves).mean()) == 1
        if not marching:
            return 0.1 if sorted_years or (regular and axis.index == 0) else 0.0
    return len(distinct) * (1.0 if regular else 0.3)
