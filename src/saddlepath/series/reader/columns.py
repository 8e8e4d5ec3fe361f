"""The series of one table: each column of values, for each set of labels in a long table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from saddlepath.errors import InputError, Place
from saddlepath.series.periods import label
from saddlepath.series.reader import labels as labelling
from saddlepath.series.reader.blocks import Block, part_of
from saddlepath.series.reader.cells import Reading, fold, is_number, shown, text_of
from saddlepath.series.reader.decimals import Numbers, decimal_marks
from saddlepath.series.reader.labels import Headings, Where
from saddlepath.series.reader.names import Found, distinct_names

_CODE = re.compile(r"\b(cod|code|codigo|id|line|linha)\b")


@dataclass
class _Table:
    """A block whose columns have been told apart. Lists and arrays follow `rows`."""

    block: Block
    headings: Headings
    numbers: dict[int, Numbers]
    labels: dict[int, list[str]]
    marks: dict[int, str | None]
    rows: list[int]

    def locate(self, column: int, positions: np.ndarray, i: int) -> tuple[Place, str]:
        """Where a series' observation i stands, and what is wrong with it if it is infinite."""
        position, numbers = int(positions[i]), self.numbers[column]
        place = self.block.place(self.rows[position], column)
        return place, numbers.fault(position, self.marks[column])


def read_blocks(blocks: list[Block], reading: Reading, where: Where) -> list[Found] | None:
    """The series that pass --where, or None if no block has numbers."""
    found: list[Found] = []
    above = None
    for block in blocks:
        table = _classify(block, reading, above if block.top else None)
        if table:
            above = table.headings
            found += _series(table, where)
    return found if above else None


def _classify(block: Block, reading: Reading, above: Headings | None) -> _Table | None:
    rows, missing = list(block.periods), frozenset(reading.missing)
    numbers, worded = {}, []
    for column in block.columns:
        line = block.lines[column]
        read = Numbers.read([line[row] for row in rows], missing)
        count, text = read.known.sum(), read.text.sum()
        if block.may_hold_values(column) and count and 2 * count >= text:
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
            labels[column] = texts
    marks = decimal_marks(list(numbers.values()), block.sheet.decimal)
    chosen = {c: reading.decimal or mark for c, mark in zip(numbers, marks, strict=True)}
    table = _Table(block, headings, numbers, labels, chosen, rows)
    _describe(table)
    return table


def _check_widths(block: Block, headings: Headings, numbers: dict[int, Numbers]) -> None:
    """Rows longer or shorter than the headings put numbers under the wrong names."""
    rows = list(block.periods)
    own = [row for row in headings.rows if row >= block.top]
    for column, read in numbers.items():
        if own and not block.across and all(block.lines[column][row] is None for row in own):
            raise InputError(
                "this row has more cells than there are headings. If its numbers hold commas, "
                "put them in quotes or separate the cells with semicolons; else add a heading.",
                block.place(rows[int(read.known.argmax())], column),
            )
    ends = [(c, i) for c, read in numbers.items() for i, x in enumerate(read.cells) if x is None]
    if ends and len(ends) < 0.05 * len(rows) * len(numbers) + 2:
        message = "this row is shorter than the others. Its last values were taken as missing."
        block.warnings.append((message, block.place(rows[ends[0][1]], ends[0][0])))


def _describe(table: _Table) -> None:
    block = table.block
    marks = {mark for column, mark in table.marks.items() if table.numbers[column].evidence()}
    gaps = {
        text_of(read.cells[i])
        for read in table.numbers.values()
        for i in np.flatnonzero(np.isnan(read.by_mark["."]))
    }
    said = [f"Periods run {'across' if block.across else 'down'}."]
    said += ["Decimal comma."] * ("," in marks)
    if gaps := gaps - {"", "nan"}:
        said.append(f"Read as missing: {', '.join(map(shown, sorted(gaps)[:8]))}.")
    block.notes[:0] = said


def _codes_to_labels(table: _Table, kept: list[int]) -> list[list[int]]:
    """Groups the kept rows by series. Integers that only restate the series are labels too."""
    block, numbers, over = table.block, table.numbers, table.headings.over
    every = list(block.periods.values())
    periods = [every[i] for i in kept]
    whole = [c for c, read in numbers.items() if not block.across and read.whole]
    codes = {c: [text_of(cell) for cell in numbers[c].cells] for c in whole}
    coded = [c for c in whole if any(_CODE.search(fold(h).replace("_", " ")) for h in over(c))]
    keys = [texts for c, texts in table.labels.items() if not labelling.is_remark(over(c))]
    if 3 * len(set(periods)) <= 2 * len(periods):
        keys += [codes[c] for c in whole if c in coded or (not keys and c < max(numbers))]
    groups = labelling.group_rows(periods, [[texts[i] for i in kept] for texts in keys])
    groups = [[kept[i] for i in group] for group in groups]
    long = bool(table.labels) or len(groups) > 1 or block.sheet.lines is None
    for column in whole:
        steady = all(len({codes[column][i] for i in group}) == 1 for group in groups)
        if steady and (long or column in coded) and len(numbers) > 1 and len(kept) > len(groups):
            table.labels[column] = codes[column]
            del numbers[column]
    return groups


def _filter(table: _Table, where: Where) -> tuple[list[int], list[int]]:
    """The positions of the rows, and the columns of values, that pass --where."""
    block, headings, values = table.block, table.headings, list(table.numbers)
    if not where.wanted:
        return list(range(len(table.rows))), values
    beside = [(headings.over(c), texts) for c, texts in table.labels.items()]
    beside += [
        (headings.over(c), [text_of(cell) for cell in read.cells])
        for c, read in table.numbers.items()
        if read.whole and not block.across
    ]
    over = [
        (labelling.row_names(block, row, values), [headings.texts[row].get(c, "") for c in values])
        for row in headings.rows
        if block.across
    ]
    by_column = where.keep(over).values()
    by_row = where.keep([] if block.across else beside).values()
    return (
        [i for i in range(len(table.rows)) if all(passed[i] for passed in by_row)],
        [c for i, c in enumerate(values) if all(passed[i] for passed in by_column)],
    )


def _splices(table: _Table, group: list[int]) -> Iterator[tuple[str, Place]]:
    """Labels that change along one series, and that may mean that it is two."""
    block = table.block
    for column, texts in table.labels.items():
        over, kinds = table.headings.over(column), {texts[i] for i in group}
        leads = column < min(table.numbers) and not labelling.is_remark(over)
        if leads and "" not in kinds and 1 < len(kinds) <= len(group) / 2:
            i = next(i for i in group if texts[i] != texts[group[0]])
            yield (
                f"{shown(texts[group[0]])} changes to {shown(texts[i])} in "
                f"{label(*block.periods[table.rows[i]])}, and the rows were read as one series. "
                "Add --where if they are two.",
                block.place(table.rows[i], column),
            )


def _series(table: _Table, where: Where) -> list[Found]:
    block, headings = table.block, table.headings
    kept, columns = _filter(table, where)
    if not kept or not columns:
        return []
    groups = _codes_to_labels(table, kept)
    columns = [column for column in columns if column in table.numbers]
    order, codes = labelling.naming_order(block, headings, list(table.numbers))
    steady = [
        c
        for c, texts in table.labels.items()
        if all(len({texts[i] for i in group}) == 1 for group in groups)
    ]
    steady.sort(key=lambda c: is_number(table.labels[c][kept[0]]))
    periods = np.array(list(block.periods.values()))
    values = {c: table.numbers[c].values(table.marks[c]) for c in columns}
    parts = _part_row(table, order)
    found, slots = [], []
    for group in groups:
        positions, warnings = np.array(group), [*block.warnings, *_splices(table, group)]
        beside = [table.labels[c][group[0]] for c in steady]
        for column in columns:
            known = positions[~np.isnan(values[column][positions])]
            if not len(known):
                continue
            over = [headings.texts[row].get(column, "") for row in (*order, *codes)]
            f, counts = periods[known].T
            if parts is not None and (part := part_of(headings.texts[parts].get(column))):
                f, counts = f * part[0], counts * part[0] + part[1] - 1
                over[order.index(parts)] = ""
            slots.append([*beside, *over])
            found.append(
                Found(
                    _lone_name(table, column, over[: len(order)], steady, group[0]),
                    [text for text in slots[-1] if text],
                    block.sheet,
                    headings.title,
                    f,
                    counts,
                    values[column][known],
                    partial(table.locate, column, known),
                    block.notes,
                    warnings,
                )
            )
    if parts is not None:
        found, slots = _joined(found, slots)
    if len(found) > 1:
        names = distinct_names(slots, spare=len(codes))
        for series, name in zip(found, names, strict=True):
            series.name = name or series.name
    return found


def _lone_name(table: _Table, column: int, over: list[str], steady: list[int], first: int) -> str:
    """What to call a series that has no others to differ from."""
    block = table.block
    if block.across:
        over = over + [table.labels[c][first] for c in steady if c > block.axis.index]
    elif len(over) > 1 and block.axis.named:
        under = table.headings.over(column)
        over = under[under.index(over[0]) :] if over[0] else under
        over = [text for text in over if not is_number(text) and not part_of(text)]
    name = " | ".join(dict.fromkeys(filter(None, over)))
    return name or f"{'row' if block.across else 'column'} {column + 1}"


def _part_row(table: _Table, order: list[int]) -> int | None:
    """The row of headings that holds all the months or quarters, where years run down."""
    if any(f != 1 for f, _ in table.block.periods.values()):
        return None
    for row in order:
        parts = {part_of(table.headings.texts[row].get(c)) for c in table.numbers}
        for f, unit in ((4, "quarters"), (12, "months")):
            if parts >= {(f, i + 1) for i in range(f)}:
                table.block.notes.append(f"Years and {unit} form a grid, read as one series.")
                return row
    return None


def _joined(found: list[Found], slots: list[list[str]]) -> tuple[list[Found], list[list[str]]]:
    """One series from the columns that hold its months or quarters."""
    pieces: dict[tuple[str, ...], list[Found]] = {}
    for series, key in zip(found, slots, strict=True):
        pieces.setdefault(tuple(key), []).append(series)
    return [Found.join(some) for some in pieces.values()], [list(key) for key in pieces]
