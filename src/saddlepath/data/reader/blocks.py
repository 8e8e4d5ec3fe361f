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
from saddlepath.data.reader.cells import (
    Cell,
    Reading,
    Sheet,
    fold,
    is_number,
    is_text,
    shown,
    text_of,
    words,
)
from saddlepath.data.reader.parts import counted_parts, stated_parts
from saddlepath.data.reader.stamps import names_time
from saddlepath.errors import InputError, Message, Place
from saddlepath.interface import option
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
    # Rows whose period cannot be read. They are errors unless --where drops them.
    misdated: set[int] = field(default_factory=set)

    def place(self, row: int, column: int | None = None) -> Place:
        column = self.axis.index if column is None else column
        return self.sheet.place(column if self.across else row)

    def not_a_period(self, row: int) -> InputError:
        return InputError(
            f"{self.axis.quote(row)} is among the periods, but is not a period.",
            self.place(row),
            remedy="Write it as the others are.",
        )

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
        blocks += [_complete(block, end, reading) for block, end in _stacked(whole)]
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


def _complete(block: TableBlock, end: int, reading: Reading) -> TableBlock:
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
        elif row in odd and row < inside and _has_digits(line[row]):
            if block.across or not reading.where:
                raise block.not_a_period(row)
            body[row] = period
            block.misdated.add(row)
        elif row in odd:
            _stray(block, row)
    for row in (first - 1, last + 1):
        if block.top <= row < end and _seems_observed(block, row):
            _stray(block, row)
    block.periods = body
    block.notes += block.axis.notes
    block.warnings += [(warning, block.place(first)) for warning in block.axis.warnings]
    _join_parts(block, reading)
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


def _stray(block: TableBlock, row: int) -> None:
    """Numbers with no period, such as a total, are left out with a warning."""
    cell = block.axis.line[row]
    if cell is None and block.across:
        raise InputError(
            "a row has more numbers than there are periods.",
            block.place(row, next(c for c in block.columns if is_number(block.lines[c][row]))),
            remedy="If its numbers hold commas, put them in quotes or separate the cells with "
            "semicolons.",
        )
    what = (
        Text("{cell} is not a period", cell=block.axis.quote(row))
        if cell
        else Text("a period is blank")
    )
    block.warnings.append(
        (Text("{what}, so its numbers were left out.", what=what), block.place(row))
    )


def _join_parts(block: TableBlock, reading: Reading) -> None:
    """Joins years to a column of quarters or months, and drops columns that repeat the period."""
    rows, first = list(block.periods), min(block.periods)
    annual = all(f == 1 for f, _ in block.periods.values())
    repeats = annual and len(set(block.periods.values())) < len(rows)
    found: list[list[Period | None]] = []
    headings: dict[int, Cell] = {}
    for column in list(block.columns):
        line = block.lines[column]
        above = [cell for cell in reversed(line[block.top : first]) if cell]
        # A row of units may stand under the heading.
        heading = next(filter(names_time, above[:3]), None) if repeats else None
        headings[column] = heading = heading or next(iter(above), None)
        beside = repeats and abs(column - block.axis.index) == 1
        parts = stated_parts([line[row] for row in rows], None if block.across else heading, beside)
        # In English, values may be headed "data" or "time".
        timed = names_time(heading) and words(heading) not in (["data"], ["time"])
        if parts or (timed and not block.across):
            block.columns = [c for c in block.columns if c != column]
        found += [parts] * bool(parts and annual)
    if repeats and not found and not block.across:
        found = _guess_parts(block, headings, reading)
    joined = [
        {
            row: (part[0], block.periods[row][1] * part[0] + part[1] - 1)
            for row, part in zip(rows, parts, strict=True)
            if part
        }
        for parts in found
    ]
    if joined:
        block.periods |= max(joined, key=lambda periods: len(set(periods.values())))
        block.notes.append("Years were joined to the quarters or months beside them.")


def _guess_parts(
    block: TableBlock, headings: dict[int, Cell], reading: Reading
) -> list[list[Period | None]]:
    """The parts in the column nearest the years whose numbers count quarters or months."""
    years = [year for _, year in block.periods.values()]
    cells = {c: [block.lines[c][row] for row in block.periods] for c in headings}
    names = [texts for texts in cells.values() if all(map(is_text, texts))]
    for column in sorted(headings, key=lambda c: abs(c - block.axis.index)):
        heading, numbers = text_of(headings[column]), cells[column]
        if fold(heading) in map(fold, reading.where):
            continue
        parts = counted_parts(numbers, years, heading)
        # Numbers that each have one name beside them are codes.
        if not parts or any(
            len({*zip(texts, numbers, strict=True)}) == len({*texts}) == len({*numbers})
            for texts in names
        ):
            continue
        block.columns = [c for c in block.columns if c != column]
        message = Message(
            Text(
                "the numbers under {heading} were read as the quarters or months of each year.",
                heading=shown(heading),
            ),
            Text(
                "If they tell series apart, add {where_option}.",
                where_option=option("--where", f"{heading}={text_of(numbers[0])}"),
            ),
        )
        block.warnings.append((message, block.place(min(block.periods), column)))
        return [parts]
    return []
