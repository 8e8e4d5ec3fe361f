"""A table of numbers that has no periods. Its rows are taken as consecutive periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from saddlepath.data.reader.axes import Axis
from saddlepath.data.reader.blocks import TableBlock, padded
from saddlepath.data.reader.cells import Cell, Reading, Sheet, is_number, is_text, shown, text_of
from saddlepath.errors import Message
from saddlepath.text import Text


def undated_block(guesses: Sequence[Sheet], reading: Reading) -> TableBlock | None:
    """The table in the first way of splitting the sheet that gives one."""
    for sheet in guesses:
        if reading.decimal == "," and sheet.separator == "," and _is_one_column(sheet):
            continue
        if block := _block(sheet, reading):
            return block
    return None


def _is_one_column(sheet: Sheet) -> bool:
    """Whether the commas may all be decimal marks."""
    rows = [row for row in sheet.rows if row]
    return len(rows[0]) <= 1 + is_number(rows[0][0]) and max(map(len, rows)) <= 2


def _block(sheet: Sheet, reading: Reading) -> TableBlock | None:
    rows = padded(sheet.rows)
    filled = [row for row in rows if any(map(text_of, row))]
    # Series run across if each row is a name and then numbers, and there are no headings.
    across = bool(filled) and len(filled[0]) > len(filled) + 1
    across = across and all(is_text(row[0]) and not any(map(is_text, row[1:])) for row in filled)
    if across:
        sheet = replace(sheet, lines=None)
    lines = filled if across else list(zip(*rows, strict=True))
    values = [line for line in lines if sum(map(is_number, line)) > sum(map(is_text, line))]
    body = _body(list(zip(*values, strict=True)))
    if len(body) < 2:
        return None
    f, start = reading.first or (1, 1)
    axis = Axis(len(lines), [None] * len(lines[0]))
    block = TableBlock(sheet, False, [*lines, axis.line], axis, [*range(len(lines))], dated=False)
    block.periods = {row: (f, start + i) for i, row in enumerate(body)}
    if all(set(text_of(line[body[0]])) == {"-"} for line in values):
        message = Message(
            Text("this row of dashes was read as the first period, with missing values."),
            Text("If it belongs to the headings, delete it."),
        )
        block.warnings.append((message, block.place(body[0])))
    for line in lines:
        if all(is_text(line[row]) and any(map(str.isdigit, text_of(line[row]))) for row in body):
            cause = Text("{cell} is not a period", cell=shown(text_of(line[body[0]])))
            message = Message(
                Text("{what}, so the rows were taken in the file's order.", what=cause),
                Text("Check that the earliest comes first, and that none is left out."),
            )
            block.warnings.append((message, block.place(body[0], 0)))
    return block


def _body(rows: Sequence[Sequence[Cell]]) -> list[int]:
    """The rows of observations, from under the headings to the last number."""
    numeric = [
        i for i, row in enumerate(rows) if sum(map(is_number, row)) > sum(map(is_text, row)) / 2
    ]
    if not numeric:
        return []
    first = numeric[0]
    # pandas heads columns that have no names with 0, 1, 2.
    heads = [text for text in map(text_of, rows[first]) if text]
    if len(heads) > 1 and heads == [str(i) for i in range(len(heads))]:
        first += 1
    else:
        headed = any(is_text(cell) for row in rows[:first] for cell in row)
        while first and not any(map(is_text, rows[first - 1])):
            if not headed and not any(rows[first - 1]):
                break
            first -= 1
    # An empty line is a gap only in a table of one column.
    return [
        i
        for i in range(first, numeric[-1] + 1)
        if len(rows[i]) == 1 or rows[i][-1] is not None or any(rows[i])
    ]
