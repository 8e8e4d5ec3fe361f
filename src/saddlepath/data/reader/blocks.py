"""The tables of a sheet. One whose periods run across is turned, so that all are read alike.

From here on "row" and "column" mean those of the turned table, in which periods run down:

    title                     rows above the headings
    Date    Country   GDP     headings
    1996    Brazil    1.5     the body: one column of periods, labels, and values
    Source: …                 notes
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from saddlepath.data.periods import Period, label
from saddlepath.data.reader.axes import Axis, find_axis
from saddlepath.data.reader.cells import Cell, Reading, Sheet, is_number, is_text, text_of, words
from saddlepath.data.reader.stamps import named_unit, names_time, stamp
from saddlepath.errors import InputError, Place
from saddlepath.text import Text

_Lines = Sequence[Sequence[Cell]]
_RUN_TOGETHER = re.compile(r"[-/0-9QTM]{4,}[;,| ][-0-9.,;| ]+")


@dataclass
class TableBlock:
    """One table: `columns` leaves out those that only give periods, and `top` bounds its title."""

    sheet: Sheet
    across: bool
    lines: _Lines
    axis: Axis
    columns: list[int]
    top: int = 0
    periods: dict[int, Period] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[tuple[str, Place]] = field(default_factory=list)
    dated: bool = True

    def place(self, row: int, column: int | None = None) -> Place:
        column = self.axis.index if column is None else column
        return self.sheet.place(column if self.across else row)

    def may_hold_values(self, column: int) -> bool:
        """Periods that run across always stand above the numbers."""
        return not self.across or column > self.axis.index

    def cells(self, row: int) -> Iterator[Cell]:
        return (self.lines[c][row] for c in self.columns if self.may_hold_values(c))

    def has_numbers(self, row: int) -> bool:
        return any(map(is_number, self.cells(row)))


def find_blocks(sheet: Sheet, reading: Reading) -> list[TableBlock]:
    turned = padded(_with_keys_split(sheet.rows))
    choices: list[tuple[float, bool, _Lines, Axis, list[Axis]]] = []
    ways: list[tuple[bool, _Lines]] = [(False, list(zip(*turned, strict=True))), (True, turned)]
    for across, lines in sorted(ways, key=lambda way: len(way[1])):
        # Short lines cannot outscore what the long ones have already.
        if choices and choices[0][0] > len(lines[0]):
            break
        axes = [a for i, line in enumerate(lines) if (a := find_axis(i, line, reading.dates))]
        if axes:
            best = max(axes, key=lambda a: (a.score, not a.weak, a.named))
            choices.append((best.score, not across, lines, best, axes))
    if not choices:
        return []
    _, down, lines, best, axes = max(choices, key=lambda choice: choice[:2])
    if (reading.first or reading.undated) and best.weak and not best.named and best.score < 1:
        return []
    blocks = []
    for axis, columns in _side_by_side(lines, best, axes):
        whole = TableBlock(sheet, not down, lines, axis, columns)
        if axis.doubt and any(map(whole.has_numbers, axis.periods)):
            raise InputError(axis.doubt[1], whole.place(axis.doubt[0]))
        blocks += [_complete(block, end) for block, end in _stacked(whole)]
    return blocks


def padded(rows: _Lines) -> _Lines:
    width = max(map(len, rows), default=0)
    return [(*row, *[None] * (width - len(row))) for row in rows]


def _with_keys_split(rows: _Lines) -> _Lines:
    """A first column headed 'unit,geo\\time' packs several labels into each cell."""
    heads = (text_of(row[0]) for row in rows[:20] if row)
    count = next((head.count(",") for head in heads if "\\" in head and " " not in head), 0)
    if not count:
        return rows
    return [
        [*text_of(row[0]).split(","), *row[1:]]
        if row and text_of(row[0]).count(",") == count
        else [*row[:1], *[""] * count, *row[1:]]
        for row in rows
    ]


def _same_years(one: Axis, other: Axis) -> bool:
    pairs = ((p, other.periods[i]) for i, p in one.periods.items() if i in other.periods)
    same = [label(*p)[:4] == label(*q)[:4] for p, q in pairs if 2 not in (p[0], q[0])]
    return bool(same) and all(same)


def _side_by_side(lines: _Lines, best: Axis, axes: list[Axis]) -> Iterator[tuple[Axis, list[int]]]:
    """Each column of periods that has values of its own, with the columns of its table."""

    def numeric(column: int, axis: Axis) -> bool:
        return any(is_number(lines[column][row]) for row in axis.periods)

    def believed(axis: Axis) -> bool:
        apart = axis.index == 0 or not numeric(axis.index - 1, axis)
        return not axis.weak or axis.named or (axis.score > 1 and apart) or axis.line == best.line

    axes = [a for a in axes if a is best or believed(a) or a.periods == best.periods]
    twins = {a.index for a in axes if _same_years(a, best)} | {best.index}
    starters = []
    for axis, end in zip(axes, [*(a.index for a in axes[1:]), len(lines)], strict=True):
        first = min(axis.periods)
        parted = any(numeric(c, best) for c in range(best.index + 1, axis.index))
        restates = axis.index in twins and not (parted and axis.line[first] == best.line[first])
        own_values = any(numeric(c, axis) for c in range(axis.index + 1, end))
        if axis is best or (own_values and not restates):
            starters.append(axis)
    start = 0
    for axis, following in itertools.zip_longest(starters, starters[1:]):
        end = following.index if following else len(lines)
        while following and end > axis.index + 1 and not numeric(end - 1, axis):
            end -= 1
        yield axis, [c for c in range(start, end) if c != axis.index and c not in twins]
        start = end


def _stacked(whole: TableBlock) -> Iterator[tuple[TableBlock, int]]:
    """Tables one under another, each with the row at which the next may start."""
    line = whole.axis.line
    top, last, numbers = 0, -1, False
    periods: dict[int, Period] = {}
    seen: set[Period] = set()

    def block() -> TableBlock:
        return TableBlock(
            whole.sheet, whole.across, whole.lines, whole.axis, whole.columns, top, periods
        )

    def cells(row: int) -> list[Cell]:
        return [line[row], *whole.cells(row)]

    heading = None
    for row, period in whole.axis.periods.items():
        between = [r for r in range(last + 1, row) if line[r] or not whole.across]
        between = [r for r in between if any(map(is_text, cells(r))) and not whole.has_numbers(r)]
        new = next((cells(r) for r in reversed(between) if names_time(line[r])), heading)
        if periods and between and (period in seen or new != heading or not numbers):
            yield block(), between[0]
            top, periods, seen, numbers = last + 1, {}, set(), False
        periods[row], last, heading = period, row, new
        seen.add(period)
        # Across, a run of periods with no numbers is only the years before the data start.
        numbers = numbers or whole.across or whole.has_numbers(row)
    yield block(), len(line)


def _complete(block: TableBlock, end: int) -> TableBlock:
    """Gives a period to every row of the body, and accounts for each row that has none."""
    line, first, last = block.axis.line, min(block.periods), max(block.periods)
    for row in range(last + 1, end):
        if block.has_numbers(row):
            last = row
        # Under the last merged period, units or flags may stand between the numbers.
        elif line[row] or not any(block.cells(row)) or not block.across:
            break
    strays = [r for r in range(first, last + 1) if r not in block.periods and block.has_numbers(r)]
    # Merged cells, or a year written once, leave most periods blank.
    period, inside, odd = block.periods[first], max(block.periods), set(strays)
    merged = 3 * sum(line[r] == "" for r in strays) > len(block.periods)
    body: dict[int, Period] = {}
    for row in range(first, last + 1):
        if row in block.periods or (row in odd and merged and not line[row]):
            repeated = block.periods.get(row, period) == period and row > first
            period = block.periods.get(row, period)
            if not (block.across and repeated and not block.has_numbers(row)):
                body[row] = period
        elif row in odd:
            _stray(block, row, row < inside)
    for row in (first - 1, last + 1):
        if block.top <= row < end and _seems_observed(block, row):
            _stray(block, row, False)
    block.periods = body
    block.notes += block.axis.notes
    block.warnings += [(warning, block.place(first)) for warning in block.axis.warnings]
    _join_parts(block)
    return block


def _has_digits(cell: Cell) -> bool:
    return any(c.isdigit() for c in text_of(cell))


def _seems_observed(block: TableBlock, row: int) -> bool:
    """Whether a row next to the body is more like a broken observation than a heading or a note."""
    text = text_of(block.axis.line[row])
    if not block.has_numbers(row):
        return row not in block.axis.periods and bool(_RUN_TOGETHER.fullmatch(text))
    fractions = (cell for cell in block.cells(row) if re.search("[.,]", text_of(cell)))
    return _has_digits(text) or (not text and any(map(is_number, fractions)))


def _stray(block: TableBlock, row: int, inside: bool) -> None:
    """Numbers with no period: a total may be left out, but a mistyped period may not."""
    cell = block.axis.line[row]
    if cell is None and block.across:
        raise InputError(
            "a row has more numbers than there are periods.",
            block.place(row, next(c for c in block.columns if is_number(block.lines[c][row]))),
            remedy="If its numbers hold commas, put them in quotes or separate the cells with "
            "semicolons.",
        )
    if inside and _has_digits(cell):
        raise InputError(
            f"{block.axis.quote(row)} is among the periods, but is not a period.",
            block.place(row),
            remedy="Write it as the others are.",
        )
    what = (
        Text("{cell} is not a period", cell=block.axis.quote(row))
        if cell
        else Text("a period is blank")
    )
    block.warnings.append(
        (Text("{what}, so its numbers were left out.", what=what), block.place(row))
    )


def _join_parts(block: TableBlock) -> None:
    """Joins years to a column of quarters or months, and drops columns that repeat the period."""
    rows, first = list(block.periods), min(block.periods)
    annual = all(f == 1 for f, _ in block.periods.values())
    repeats = len(set(block.periods.values())) < len(rows)
    finest: dict[int, Period] = {}
    for column in list(block.columns):
        line = block.lines[column]
        heading = next((cell for cell in reversed(line[block.top : first]) if cell), None)
        beside = annual and repeats and abs(column - block.axis.index) == 1
        parts = _parts([line[row] for row in rows], None if block.across else heading, beside)
        # In English, values may be headed "data" or "time".
        timed = names_time(heading) and words(heading) not in (["data"], ["time"])
        if parts or (timed and not block.across):
            block.columns = [c for c in block.columns if c != column]
        joined = {
            row: (part[0], block.periods[row][1] * part[0] + part[1] - 1)
            for row, part in zip(rows, parts, strict=False)
            if part and annual
        }
        if len(set(joined.values())) > len(set(finest.values())):
            finest = joined
    if finest:
        block.periods |= finest
        block.notes.append("Years were joined to the quarters or months beside them.")


def _parts(cells: list[Cell], heading: Cell, beside_years: bool) -> list[Period | None]:
    """(periods a year, quarter or month) for each cell, if the column holds those."""
    initial = beside_years and len(text_of(heading)) == 1
    unit = named_unit(heading) if names_time(heading) or initial else None
    if not any(map(part_of, cells[:13])) and not (unit or beside_years):
        return []
    texts = [re.sub(r"[.,]0+$", "", text_of(cell)) for cell in cells]
    if all(text.isascii() and text.isdigit() and len(text) <= 2 for text in texts):
        numbers = [int(text) for text in texts]
        f = {"quarter": 4, "month": 12}.get(unit or "", max(numbers))
        cycling = (not heading or names_time(heading)) and set(numbers) == set(range(1, f + 1))
        fits = f in (4, 12) and min(numbers) >= 1 and max(numbers) <= f
        return [(f, number) for number in numbers] if fits and (unit or cycling) else []
    parts = [part_of(cell) for cell in cells]
    known = [part for part in parts if part]
    # M1, M2 and M3 are more often money than months.
    enough = 1 if unit or names_time(heading) else 3 if known and known[0][0] == 4 else 5
    return parts if len(known) >= 0.7 * sum(map(bool, cells)) and len(set(known)) >= enough else []


def part_of(cell: Cell) -> Period | None:
    """A quarter or month that stands alone, as (periods a year, which one)."""
    found = stamp(cell)
    if found is None or found.year is not None or found.kind == "half":
        return None
    return 4 if found.kind == "quarter" else 12, found.a
