"""Which columns of a table hold values and which labels, and what their numbers are."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from saddlepath.data.reader import labels as labelling
from saddlepath.data.reader.blocks import TableBlock
from saddlepath.data.reader.cells import Reading, shown, text_of
from saddlepath.data.reader.decimals import Numbers, decimal_marks
from saddlepath.data.reader.labels import Headings
from saddlepath.errors import InputError, Message, Place
from saddlepath.interface import option
from saddlepath.text import Text


@dataclass
class Roles:
    """A block whose columns have been told apart. Lists and arrays follow `rows`."""

    block: TableBlock
    headings: Headings
    numbers: dict[int, Numbers]
    labels: dict[int, list[str]]
    marks: dict[int, str | None]
    rows: list[int]

    def locate(self, column: int, positions: np.ndarray, i: int) -> tuple[Place, Message]:
        """Where a series' observation i stands, and what is wrong with it if it is infinite."""
        position, numbers = int(positions[i]), self.numbers[column]
        place = self.block.place(self.rows[position], column)
        return place, numbers.fault(position, self.marks[column])


def classify(block: TableBlock, reading: Reading, above: Headings | None) -> Roles | None:
    rows, missing = list(block.periods), frozenset(reading.missing)
    numbers, worded = {}, []
    for column in block.columns:
        line = block.lines[column]
        read = Numbers.read([line[row] for row in rows], missing)
        count, text = read.known.sum(), read.text.sum()
        marks = {line[rows[i]] for i in np.flatnonzero(read.text)}
        # A series may be mostly one unknown mark; a column of labels has few numbers in it.
        numeric = 2 * count >= text or (len(marks) == 1 and count > 3)
        if block.may_hold_values(column) and count and numeric:
            numbers[column] = read
        elif count or text:
            worded.append(column)
    if not numbers:
        return None
    headings = labelling.read_headings(block, list(numbers), above)
    _check_widths(block, headings, numbers)
    for column, read in list(numbers.items())[:1]:
        # The row numbers that R and pandas write.
        steps = read.whole and (np.diff(read.by_mark["."]) == 1).all()
        unnamed = all(re.fullmatch(r"Unnamed: 0|X|index", h) for h in headings.over(column))
        if steps and unnamed and len(numbers) > 1 and column < block.axis.index:
            del numbers[column]
    labels = {}
    for column in worded:
        merged = column < max(numbers) and bool(block.lines[column][rows[0]])
        merged = merged and not labelling.is_remark(headings.over(column))
        texts = labelling.label_texts(block, column, merged)
        # Across, what stands under the numbers is notes.
        if not block.across or column < min(numbers):
            labels[column] = labelling.unify(texts, list(block.periods.values()))
    shown_marks = decimal_marks(list(numbers.values()), block.sheet)
    chosen = {c: reading.decimal or mark for c, mark in zip(numbers, shown_marks, strict=True)}
    table = Roles(block, headings, numbers, labels, chosen, rows)
    _describe(table)
    if not (block.sheet.certain or reading.decimal):
        _doubt_decimals(table)
    return table


def _doubt_decimals(table: Roles) -> None:
    """Says so where only the file's language or format has settled the decimal mark."""
    if any(read.evidence() or read.hint() for read in table.numbers.values()):
        return
    for column, read in table.numbers.items():
        point, comma = read.by_mark.values()
        for i in np.flatnonzero(read.known & (point != comma)).tolist()[:1]:
            taken, other, flag = point[i], comma[i], "comma"
            if table.marks[column] == ",":
                taken, other, flag = other, taken, "point"
            message = Message(
                Text(
                    "{cell!s} was read as {taken:g}, but no number shows the decimal mark.",
                    cell=shown(text_of(read.cells[i])),
                    taken=taken,
                ),
                Text(
                    "If it is {other:g}, add {decimal_option}.",
                    other=other,
                    decimal_option=option("--decimal", flag),
                ),
            )
            table.block.warnings.append((message, table.block.place(table.rows[i])))
            return


def _check_widths(block: TableBlock, headings: Headings, numbers: dict[int, Numbers]) -> None:
    """Rows longer or shorter than the headings put numbers under the wrong names."""
    rows = list(block.periods)
    own = [row for row in headings.rows if row >= block.top]
    for column, read in numbers.items():
        # Numbers straight after a headed column of periods can be neither split nor shifted.
        safe = block.across or (block.axis.named and column == block.axis.index + 1)
        if own and not safe and _overflows(block, own, column):
            raise InputError(
                "this row has more cells than there are headings.",
                block.place(rows[int(read.known.argmax())], column),
                remedy="If its numbers hold commas, put them in quotes or separate the cells with "
                "semicolons; else add a heading.",
            )
    spare = [c for c in block.columns if own and block.lines[c][own[-1]] and c not in numbers]
    if len(numbers) > 1 and any(all(block.lines[c][row] is None for row in rows) for c in spare):
        message = Message(
            Text("there are more headings than columns."),
            Text(
                "If a heading holds the separator, put it in quotes: the names after it are above "
                "the wrong numbers."
            ),
        )
        block.warnings += [(message, block.place(own[-1]))] * (not block.across)
    ends = [(c, i) for c, read in numbers.items() for i, x in enumerate(read.cells) if x is None]
    if ends and len(ends) < 0.05 * len(rows) * len(numbers) + 2:
        message = Message(
            Text("this row is shorter than the others. Its last values were taken as missing.")
        )
        block.warnings.append((message, block.place(rows[ends[0][1]], ends[0][0])))


def _overflows(block: TableBlock, own: list[int], column: int) -> bool:
    """Whether a column has no heading, and the rows run on past the end of the headings."""
    if any(block.lines[column][row] for row in own):
        return False
    return any(
        all(line[above] is None for above in own) and line[row] is not None
        for line in block.lines[column : column + 2]
        for row in block.periods
    )


def _describe(table: Roles) -> None:
    block = table.block
    marks = {mark for column, mark in table.marks.items() if not table.numbers[column].whole}
    gaps = {
        text_of(read.cells[i])
        for read in table.numbers.values()
        for i in np.flatnonzero(np.isnan(read.by_mark["."])).tolist()
    }
    said = [f"Periods run {'across' if block.across else 'down'}."]
    said += ["Decimal comma."] * ("," in marks)
    if gaps := gaps - {"", "nan"}:
        said.append(f"Read as missing: {', '.join(map(shown, sorted(gaps)[:8]))}.")
    block.notes[:0] = said
