"""The series of one table: each column of values, for each set of labels in a long table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from saddlepath.data.periods import label
from saddlepath.data.reader import labels as labelling
from saddlepath.data.reader.blocks import TableBlock
from saddlepath.data.reader.cells import Reading, fold, is_number, shown, text_of
from saddlepath.data.reader.labels import Where
from saddlepath.data.reader.names import Found, distinct_names
from saddlepath.data.reader.parts import part_of
from saddlepath.data.reader.roles import Roles, classify
from saddlepath.errors import Message, Place
from saddlepath.interface import option
from saddlepath.text import Text

_VALUE = re.compile(r"(value|valor)$")
_CODE = re.compile(r"(\b(cod|id|line|linha)|code|codigo)\b")


def read_blocks(blocks: list[TableBlock], reading: Reading, where: Where) -> list[Found] | None:
    """The series that pass --where, or None if no block has numbers."""
    found: list[Found] = []
    above = None
    for block in blocks:
        table = classify(block, reading, above if block.top else None)
        if table:
            above = table.headings
            found += _series(table, where)
    return found if above else None


def _codes_to_labels(table: Roles, kept: list[int]) -> list[list[int]]:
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
    long = len(groups) > 1 or any(_VALUE.search(fold(h)) for c in numbers for h in over(c))
    for column in whole:
        steady = all(len({codes[column][i] for i in group}) == 1 for group in groups)
        steady = steady and not any(_VALUE.search(fold(heading)) for heading in over(column))
        if steady and (long or column in coded) and len(numbers) > 1 and len(kept) > len(groups):
            table.labels[column] = codes[column]
            del numbers[column]
    return groups


def _filter(table: Roles, where: Where) -> tuple[list[int], list[int]]:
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
    by_column = where.keep(over, headings.title)
    by_row = where.keep([] if block.across else beside, headings.title)
    return (
        [i for i in range(len(table.rows)) if all(passed[i] for passed in by_row)],
        [c for i, c in enumerate(values) if all(passed[i] for passed in by_column)],
    )


def _splices(table: Roles, group: list[int]) -> Iterator[tuple[str, Place]]:
    """Labels that change along one series, and that may mean that it is two."""
    block = table.block
    for column, texts in table.labels.items():
        over, kinds = table.headings.over(column), {texts[i] for i in group}
        leads = column < min(table.numbers) and not labelling.is_remark(over)
        if leads and "" not in kinds and 1 < len(kinds) <= len(group) / 2:
            i = next(i for i in group if texts[i] != texts[group[0]])
            yield (
                Message(
                    Text(
                        "{old} changes to {new} in {period}, and the rows were read as one series.",
                        old=shown(texts[group[0]]),
                        new=shown(texts[i]),
                        period=label(*block.periods[table.rows[i]]),
                    ),
                    Text("Add {where_option} if they are two.", where_option=option("--where")),
                ),
                block.place(table.rows[i], column),
            )


def _series(table: Roles, where: Where) -> list[Found]:
    block, headings = table.block, table.headings
    kept, columns = _filter(table, where)
    if not kept or not columns:
        return []
    for row in (table.rows[i] for i in kept if table.rows[i] in block.misdated):
        raise block.not_a_period(row)
    if not block.dated:
        # The first row that --where keeps has the first period.
        rows = (table.rows[i] for i in kept)
        block.periods |= dict(zip(rows, block.periods.values(), strict=False))
    groups = _codes_to_labels(table, kept)
    columns = [column for column in columns if column in table.numbers]
    order, codes = labelling.naming_order(block, headings, list(table.numbers))
    steady = [
        c
        for c, texts in table.labels.items()
        if all(len({texts[i] for i in group}) == 1 for group in groups)
    ]
    steady.sort(key=lambda c: is_number(table.labels[c][kept[0]]))
    parts = _part_row(table, order)
    pairs = list(_pieces(table, groups, columns, order, codes, steady, parts))
    found, slots = [series for series, _ in pairs], [texts for _, texts in pairs]
    if parts is not None:
        found, slots = _joined(found, slots)
    every = {text for c in block.columns if c not in table.labels for text in headings.over(c)}
    every |= {table.labels[c][group[0]] for c in steady for group in groups}
    empty = frozenset(map(fold, every - {text for series in found for text in series.labels}))
    for series, name in zip(found, distinct_names(slots, spare=len(codes)), strict=True):
        series.name, series.empty = name or series.name, empty
    return found


def _pieces(
    table: Roles,
    groups: list[list[int]],
    columns: list[int],
    order: list[int],
    codes: list[int],
    steady: list[int],
    parts: int | None,
) -> Iterator[tuple[Found, list[str]]]:
    """Each column's numbers in each group of rows, with the texts from which to name them."""
    block, headings = table.block, table.headings
    periods = np.array(list(block.periods.values()))
    values = {c: table.numbers[c].values(table.marks[c]) for c in columns}
    keyed = {line.partition(" ")[0]: [line] for line in headings.title}
    for group in groups:
        positions, warnings = np.array(group), [*block.warnings, *_splices(table, group)]
        beside = [table.labels[c][group[0]] for c in steady]
        opening = min(block.periods[table.rows[i]] for i in group)
        for column in columns:
            known = positions[~np.isnan(values[column][positions])]
            if not len(known):
                continue
            over = [headings.texts[row].get(column, "") for row in (*order, *codes)]
            f, counts = periods[known].T
            if parts is not None and (part := part_of(headings.texts[parts].get(column))):
                f, counts = f * part[0], counts * part[0] + part[1] - 1
                over[order.index(parts)] = ""
            labels = [
                alias for text in (*beside, *over) if text for alias in labelling.aliases(text)
            ]
            # Notes above the table may spell out a code.
            labels += [line for text in over if text for line in keyed.get(text, ())]
            series = Found(
                _lone_name(table, column, over[: len(order)], steady, group[0]),
                labels,
                block.sheet,
                headings.title,
                f,
                counts,
                values[column][known],
                partial(table.locate, column, known),
                block.notes,
                warnings,
                opening,
                0 if block.dated else len(group),
            )
            yield series, [*beside, *over]


def _lone_name(table: Roles, column: int, over: list[str], steady: list[int], first: int) -> str:
    """What to call a series that has no others to differ from."""
    block = table.block
    if block.across:
        over = over + [table.labels[c][first] for c in steady if c > block.axis.index]
    elif over and over[0] and labelling.lists_attributes(block, table.headings):
        return over[0]
    elif len(over) > 1 and block.axis.named:
        under = table.headings.over(column)
        over = under[under.index(over[0]) :] if over[0] else under
        over = [text for text in over if not is_number(text) and not part_of(text)]
    name = " | ".join(dict.fromkeys(filter(None, over)))
    if len(table.numbers) == 1 and table.headings.title:
        name = name or table.headings.title[-1]
    return name or f"{'row' if block.across else 'column'} {column + 1}"


def _part_row(table: Roles, order: list[int]) -> int | None:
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
