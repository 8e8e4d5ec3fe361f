"""Periods as whole numbers: year × f + (quarter or month - 1), with f periods a year.

Days are counted as `date.toordinal` does, and have f = DAILY whatever their spacing.
"""

from __future__ import annotations

from datetime import date

import numpy as np

from saddlepath.text import Text

DAILY = 365
PERIODS_A_YEAR = {"annual": 1, "quarterly": 4, "monthly": 12}
FREQUENCY = {f: name for name, f in PERIODS_A_YEAR.items()} | {DAILY: "daily or weekly"}
_EPOCH = date(1970, 1, 1).toordinal()

Period = tuple[int, int]
"""(f, count)"""


def label(f: int, count: int) -> str:
    """1996, 1996Q1 or 1996-01."""
    if f == DAILY:
        return date.fromordinal(count).isoformat()
    year, part = divmod(int(count), f)
    return {1: f"{year}", 4: f"{year}Q{part + 1}", 12: f"{year}-{part + 1:02d}"}[f]


def first_month(f: int, counts: np.ndarray) -> np.ndarray:
    """The month in which each period starts."""
    if f != DAILY:
        return counts * (12 // f)
    return (counts - _EPOCH).astype("M8[D]").astype("M8[M]").astype(int) + 12 * 1970


def coarsest(f: int, counts: np.ndarray) -> tuple[int, np.ndarray]:
    """The frequency that the spacing shows: dates three months apart stand for quarters."""
    if f < 12:
        return f, counts
    months = first_month(f, counts)
    distinct = np.unique(months)
    # A few dates that share a month are repeated periods, and not daily data.
    if len(np.unique(counts)) > 1.5 * len(distinct):
        return f, counts
    steps = np.diff(distinct)
    # The end of a fiscal year may move by a quarter.
    if len(steps) > 3 and (abs(steps - 12) <= 3).all() and (np.diff(distinct // 12) == 1).all():
        return 1, months // 12
    step = np.gcd.reduce(steps) if len(steps) else 1
    length = next(length for length in (12, 3, 1) if step % length == 0)
    return 12 // length, months // length


def frequency_name(frequency: str) -> str:
    """The same word, in a form that a report can translate."""
    names = (Text("annual"), Text("quarterly"), Text("monthly"))
    return next((name for name in names if name == frequency), frequency)
