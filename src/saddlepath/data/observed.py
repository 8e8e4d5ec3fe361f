"""One series on a regular calendar: its checks, its conversion, and the test for seasons."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from saddlepath.data.periods import DAILY, FREQUENCY, coarsest, first_month, frequency_name, label
from saddlepath.data.reader.cells import brief, shown, text_of
from saddlepath.data.reader.names import Found
from saddlepath.data.repeated_warnings import once_per_file
from saddlepath.errors import InputError, Message, Place, warn
from saddlepath.interface import option, spelled
from saddlepath.text import Text

AGGREGATES = ("mean", "sum", "last")
# Numbers that are used to mark a gap: -99, 999.9, -8888, 123456789, 1e+30.
_MARK = re.compile(
    r"-9|-99(\.9+)?|-?(9{3,}(\.9+)?|([178])\4{3,}|123456(7|78|789|7890)?|[0-9.]+e\+[2-9].|.*e\+3..)"
)
_LEAP = 500


@dataclass(frozen=True, eq=False)
class Series:
    """Values from period `start` on, with f periods a year. NaN is a gap, and never at an end."""

    name: str
    f: int
    start: int
    values: np.ndarray
    source: str
    place: Place | None = None

    @property
    def stop(self) -> int:
        return self.start + len(self.values)

    @property
    def span(self) -> str:
        return f"{self.period(0)} to {self.period(len(self.values) - 1)}"

    @property
    def called(self) -> str:
        """The name for a message, with the file's own if the user gave another."""
        own = "" if self.name == self.source else f" ({brief(self.source, 50)})"
        return shown(self.name) + own

    def period(self, i: int) -> str:
        return label(self.f, self.start + i)

    def between(self, start: int, stop: int) -> Series:
        """The part within the periods, from its first number to its last. It may be empty."""
        first = max(start, self.start)
        values = self.values[first - self.start : max(stop - self.start, 0)]
        known = np.flatnonzero(~np.isnan(values))
        if not len(known):
            return replace(self, values=values[:0])
        return replace(self, start=first + int(known[0]), values=values[known[0] : known[-1] + 1])

    def gap(self) -> InputError | None:
        gaps = np.flatnonzero(np.isnan(self.values))
        if not len(gaps):
            return None
        more = f" and {len(gaps) - 1} more periods" if len(gaps) > 1 else ""
        return InputError(
            f"{self.called} has a gap: no value for {self.period(gaps[0])}{more}.",
            self.place,
            remedy=f"Fill it in, or add {option('--to', self.period(gaps[0] - 1))} or "
            f"{option('--from', self.period(gaps[-1] + 1))}.",
        )


@dataclass(frozen=True)
class Calendar:
    """The months to keep, both ends included, and the periods a year to convert to."""

    first: float = -np.inf
    last: float = np.inf
    f: int | None = None


def native_frequency(found: Found) -> int:
    """The finest frequency among a series' periods, allowing for their spacing."""
    f = int(found.f.max())
    counts = found.counts[found.f == f]
    return coarsest(f, counts)[0] if len(counts) > 2 else f


def regular(found: Found, calendar: Calendar, aggregate: str = "mean") -> Series:
    """The series on the calendar. Whatever is wrong within the months kept is an error."""
    name, place = shown(found.name), Place(found.sheet.place(0).file)
    kept = _one_frequency(found, calendar)
    f, counts = int(found.f[kept[0]]), found.counts[kept]
    if len(kept) > 2:
        f, counts = coarsest(f, counts)
    months = first_month(f, counts)
    inside = (months >= calendar.first) & (months + max(12 // f - 1, 0) <= calendar.last)
    order = np.flatnonzero(inside)[np.argsort(counts[inside], kind="stable")]
    kept, counts, values = kept[order], counts[order], found.values[kept[order]]
    for i in np.flatnonzero(np.isinf(values))[:1]:
        at, fault = found.locate(kept[i])
        raise InputError(f"{name} in {label(f, counts[i])}: {fault.cause}", at, remedy=fault.remedy)
    for i in np.flatnonzero(np.diff(counts) == 0)[:1]:
        raise InputError(
            f"{name} has duplicate values for {label(f, counts[i])}: {values[i]:g} and "
            f"{values[i + 1]:g}.",
            found.locate(kept[i + 1])[0],
            remedy=f"Remove one, or pick rows with {option('--where')}.",
        )
    for doubt in _doubts(name, f, counts, values):
        warn(doubt, place)
    target = calendar.f or f
    if target == DAILY or target > f:
        raise InputError(
            f"{name} is {FREQUENCY[f]}, and series are converted only to a lower frequency.",
            place,
            remedy=f"Add {option('--frequency', 'monthly')}."
            if f == DAILY
            else f"Use {option('--frequency', FREQUENCY[f])}.",
        )
    if target < f and len(counts):
        counts, values = _convert(f, counts, values, target, aggregate)
    start = int(counts[0]) if len(counts) else 0
    filled = np.full(int(counts[-1]) - start + 1 if len(counts) else 0, np.nan)
    filled[counts - start] = values
    return Series(found.name, target, start, filled, found.name, place)


def _doubts(name: str, f: int, counts: np.ndarray, values: np.ndarray) -> Iterator[str]:
    """What suggests that some numbers are not what they seem."""
    if (mark := _likely_mark(values)) is not None:
        period, text = label(f, counts[np.argmax(values == mark)]), text_of(mark)
        yield Message(
            Text("{name} is {value!s} in {period}.", name=name, value=text, period=period),
            Text(
                "If that marks a gap, add {option}.",
                option=spelled(f"--missing={text}", f"missing=[{text}]"),
            ),
        )
        return
    if len(values) < 4 or (values <= 0).any():
        return
    moves = abs(np.diff(np.log(values)))
    for i in np.flatnonzero((moves > np.log(_LEAP)) & (np.median(moves) < 0.25))[:1]:
        yield (
            Message(
                Text(
                    "{name} leaps from {value:g} to {after:g} in {period}.",
                    name=name,
                    value=values[i],
                    after=values[i + 1],
                    period=label(f, counts[i + 1]),
                ),
                Text(
                    "Its unit may change there, or a spreadsheet may have taken a decimal mark for "
                    "thousands."
                ),
            )
        )


def _likely_mark(values: np.ndarray) -> float | None:
    """The lowest or the highest value, if it is far from the rest and looks like a mark."""
    ends = [float(values.min()), float(values.max())] if len(values) else []
    marks = [end for end in ends if _MARK.fullmatch(text_of(end))]
    for end in ends:
        rest = values[~np.isin(values, [end, *marks])]
        size = abs(rest).max(initial=0)
        if end in marks:
            alone = end <= -99 and (rest > 0).all()
            if alone or (abs(end) > 10 * size and (size > 0 or abs(end) > 100)):
                return end
        elif (values == end).sum() > 1 and abs(end) > 1000 * size > 0:
            return end
    return None


def _one_frequency(found: Found, calendar: Calendar) -> np.ndarray:
    """Which observations to use, where a table has yearly totals among its quarters."""
    if (found.f == found.f[0]).all():
        return np.arange(len(found.f))
    kinds, sizes = np.unique(found.f, return_counts=True)
    if calendar.f in kinds:
        return np.flatnonzero(found.f == calendar.f)
    usual = int(kinds[sizes.argmax()])
    years = {f: set(first_month(f, found.counts[found.f == f]) // 12) for f in kinds.tolist()}
    own = years.pop(usual)
    if usual == kinds[-1] and all(len(own & y) >= max(2, len(own) / 2) for y in years.values()):
        if not calendar.f:
            warn(
                Text(
                    "{name} also has {frequency} figures, which were left out.",
                    name=shown(found.name),
                    frequency=frequency_name(FREQUENCY[min(years)]),
                ),
                Place(found.sheet.place(0).file),
                remedy=Text(
                    "{frequency_option} says which to keep.", frequency_option=option("--frequency")
                ),
            )
        return np.flatnonzero(found.f == usual)
    i = int(np.argmax(found.f != usual))
    raise InputError(
        f"{shown(found.name)} mixes frequencies: {label(found.f[i], found.counts[i])} is among "
        f"{FREQUENCY[usual]} periods.",
        found.locate(i)[0],
        remedy=f"Add {option('--frequency', FREQUENCY[min(usual, 12)])} to keep those.",
    )


def _convert(
    f: int, counts: np.ndarray, values: np.ndarray, target: int, aggregate: str
) -> tuple[np.ndarray, np.ndarray]:
    """One value for each complete period of the lower frequency."""

    def coarse(fine: np.ndarray) -> np.ndarray:
        return first_month(f, fine) // (12 // target)

    periods, starts, sizes = np.unique(coarse(counts), return_index=True, return_counts=True)
    ends = starts + sizes - 1
    if f == DAILY:
        # Days cannot be counted, for weekends and holidays: a period must reach to both its ends.
        reach = 7 if len(counts) < 2 or np.median(np.diff(counts)) > 1 else 5
        whole = (coarse(counts[starts] - reach) < periods) & (
            coarse(counts[ends] + reach) > periods
        )
    else:
        whole = sizes == f // target
    if aggregate == "last":
        return periods[whole], values[ends][whole]
    with np.errstate(over="ignore"):
        sums = np.add.reduceat(values, starts) / (sizes if aggregate == "mean" else 1)
    whole &= np.isfinite(sums)
    return periods[whole], sums[whole]


def check_frequencies(series: Sequence[Series]) -> None:
    for other in series:
        if other.f != (first := series[0]).f:
            raise InputError(
                f"the frequencies differ: {first.called} is {FREQUENCY[first.f]} ({first.span}) "
                f"and {other.called} is {FREQUENCY[other.f]} ({other.span}).",
                remedy=f"Add {option('--frequency', FREQUENCY[min(s.f for s in series)])} to "
                f"convert, or pick others with {option('--series')}.",
            )


def common(series: Sequence[Series]) -> list[Series]:
    """The series on the span that all of them cover, gaps and all."""
    check_frequencies(series)
    late, early = max(series, key=lambda s: s.start), min(series, key=lambda s: s.stop)
    if late.start >= early.stop:
        raise InputError(
            f"{early.called} ({early.span}) and {late.called} ({late.span}) have no period in "
            "common.",
            remedy="Pick other series.",
        )
    return [
        replace(s, start=late.start, values=s.values[late.start - s.start : early.stop - s.start])
        for s in series
    ]


def logged(series: Series, remedy: str) -> np.ndarray:
    for i in np.flatnonzero(series.values <= 0)[:1]:
        raise InputError(
            f"cannot take the log of {series.called}: it is {series.values[i]:g} in "
            f"{series.period(i)}.",
            series.place,
            remedy=remedy,
        )
    return np.log(series.values)


@once_per_file()
def warn_if_seasonal(every: Sequence[Series]) -> None:
    for series in every:
        _test_seasons(series)


def _test_seasons(series: Series) -> None:
    """Kruskal and Wallis's test on the changes, by season. Ranks keep one crisis from hiding it."""
    from scipy.special import chdtrc

    values, f = series.values, series.f
    if f == 1 or len(values) <= 3 * f or np.isnan(values).any():
        return
    levels = np.log(values) if (values > 0).all() else values / (abs(values).max() or 1)
    _, position, ties = np.unique(
        np.diff(levels).round(12), return_inverse=True, return_counts=True
    )
    ranks = (ties.cumsum() - (ties - 1) / 2)[position]
    ranks -= ranks.mean()
    if not ranks.any():
        return
    season = np.arange(len(ranks)) % f
    explained = (np.bincount(season, ranks) ** 2 / np.bincount(season)).sum() / (ranks @ ranks)
    if explained > 0.15 and chdtrc(f - 1, explained * (len(ranks) - 1)) < 0.002:
        warn(
            Text(
                "{called} looks not seasonally adjusted: the season explains {explained:.0%} of "
                "its changes, and will be mistaken for a cycle.",
                called=series.called,
                explained=explained,
            ),
            remedy=Text(
                "Use an adjusted series, or add {frequency_option}.",
                frequency_option=option("--frequency", "annual"),
            ),
        )
