"""Years in one column, and their quarters or months in another."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from saddlepath.data.periods import Period
from saddlepath.data.reader.cells import Cell, text_of, words
from saddlepath.data.reader.stamps import named_unit, names_time, stamp

_CYCLES = (({1, 2, 3, 4}, 4), ({*range(1, 13)}, 12), ({1, 4, 7, 10}, 12), ({3, 6, 9, 12}, 12))
_GROUPS = {
    "quintile",
    "id",
    "code",
    "codigo",
    "region",
    "regiao",
    "sector",
    "setor",
    "group",
    "grupo",
}
_GROUPS |= {"country", "state", "firm", "quartile", "line"}


def part_of(cell: Cell) -> Period | None:
    """A quarter or month that stands alone, as (periods a year, which one)."""
    found = stamp(cell)
    if found is None or found.year is not None or found.kind == "half":
        return None
    return 4 if found.kind == "quarter" else 12, found.a


def stated_parts(cells: list[Cell], heading: Cell, beside_years: bool) -> list[Period | None]:
    """(periods a year, quarter or month) for each cell, if its words or heading say so."""
    initial = beside_years and len(text_of(heading)) == 1
    unit = named_unit(heading) if names_time(heading) or initial else None
    if not any(map(part_of, cells[:13])) and not (unit or beside_years):
        return []
    if numbers := _small_numbers(cells):
        f = {"quarter": 4, "month": 12}.get(unit or "", max(numbers))
        cycling = (not heading or names_time(heading)) and set(numbers) == set(range(1, f + 1))
        fits = f in (4, 12) and min(numbers) >= 1 and max(numbers) <= f
        return [(f, number) for number in numbers] if fits and (unit or cycling) else []
    parts = [part_of(cell) for cell in cells]
    known = [part for part in parts if part]
    # M1, M2 and M3 are more often money than months.
    enough = 1 if unit or names_time(heading) else 3 if known and known[0][0] == 4 else 5
    return parts if len(known) >= 0.7 * sum(map(bool, cells)) and len(set(known)) >= enough else []


def counted_parts(cells: list[Cell], years: Sequence[int], heading: Cell) -> list[Period | None]:
    """The same for numbers that count from 1 to 4, or to 12, as the years pass."""
    numbers = [] if _GROUPS & {*words(heading)} else _small_numbers(cells)
    for cycle, f in _CYCLES:
        # The year's total may be numbered 0, 5 or 13.
        if set(numbers) in (cycle, cycle | {0}, cycle | {f + 1}):
            steps = abs(
                np.diff([f * y + n for y, n in zip(years, numbers, strict=True) if n in cycle])
            )
            if np.isin(steps[steps > 0], (f // len(cycle), f)).mean() >= 0.7:
                return [(f, number) if number in cycle else None for number in numbers]
    return []


def _small_numbers(cells: list[Cell]) -> list[int]:
    numbers = []
    for cell in cells:
        if not (found := re.fullmatch(r"([0-9]{1,2})([.,]0+)?", text_of(cell))):
            return []
        numbers.append(int(found[1]))
    return numbers
