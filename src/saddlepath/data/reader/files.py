"""Every series in the user's files, shipped data sets or data frames."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from saddlepath import examples
from saddlepath.data.reader.blocks import find_blocks
from saddlepath.data.reader.cells import Reading, Sheet, fold
from saddlepath.data.reader.columns import read_blocks
from saddlepath.data.reader.documents import cell_of
from saddlepath.data.reader.indexes import without_indexes
from saddlepath.data.reader.labels import Where
from saddlepath.data.reader.matlab import variable_sheets
from saddlepath.data.reader.names import Found, separate
from saddlepath.data.reader.sources import MOST_BYTES, Guesses, sheets
from saddlepath.data.reader.undated import undated_block
from saddlepath.errors import InputError, Message, Place, suggest
from saddlepath.files import read_bytes
from saddlepath.interface import option, option_name


def find_series(sources: Sequence[Any], reading: Reading) -> list[Found]:
    where = Where(reading.where)
    found: list[Found] = []
    for source in sources:
        found += _read(source, reading, where)
    where.check()
    if not found:
        raise InputError(
            f"{option_name('--where')}: no row with numbers meets all the conditions.",
            remedy="Remove one of them.",
        )
    if reading.first and not any(series.undated for series in found):
        raise InputError(
            f"{option_name('--first')} is for a file with no periods, and these data have them.",
            remedy=f"Remove it. To cut the sample, use {option('--from')}.",
        )
    separate(found)
    return found


def _read(source: Any, reading: Reading, where: Where) -> list[Found]:
    """The file's tables with periods; or if it has none, its tables of numbers."""
    file, every = _open(source)
    tried: list[list[Sheet]] = []
    tables = []
    for guesses in _chosen(every, reading, file):
        tried.append([])
        for sheet in guesses:
            tried[-1].append(sheet)
            dated = find_blocks(sheet, reading)
            if (series := read_blocks(dated, reading, where)) is not None:
                tables.append((dated, series))
                break
    if tables:
        return without_indexes(tables)
    blocks = [block for guesses in tried if (block := undated_block(guesses, reading))]
    if blocks and (reading.first or reading.undated):
        return [series for block in blocks for series in read_blocks([block], reading, where) or ()]
    remedy = (
        "It needs a column or a row of at least two periods, such as 1996, 1996Q1, 1996-01 or "
        "01/01/1996, and numbers beside them."
    )
    if blocks:
        remedy += f" Or give the period of its first row, as in {option('--first', '1996Q1')}."
    raise InputError("found no table of numbers with periods.", Place(file), remedy=remedy)


def _chosen(every: Iterator[Guesses], reading: Reading, file: str) -> Iterator[Guesses]:
    """The sheets that --sheet names or numbers, cut to --cells."""
    wanted, names, any_kept = reading.sheet, [], False
    for number, guesses in enumerate(every, 1):
        first = next(guesses)
        if wanted and first.name and wanted != number and fold(first.name) != fold(str(wanted)):
            names.append(first.name)
            continue
        any_kept = True
        yield (s.cut(*reading.cells) if reading.cells else s for s in chain([first], guesses))
    if names and not any_kept:
        raise InputError(
            f"no sheet called '{wanted}' has a table.",
            Place(file),
            remedy=suggest(str(wanted), names),
        )


def _open(source: Any) -> tuple[str, Iterator[Guesses]]:
    if isinstance(source, Sheet):
        return source.file, iter([iter([source])])
    if isinstance(source, Mapping):
        return "the data", (iter([sheet]) for sheet in variable_sheets(source, "the data"))
    if hasattr(source, "to_frame") or hasattr(source, "itertuples"):
        return _open(_frame_sheet(source if hasattr(source, "itertuples") else source.to_frame()))
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"data are a file, a shipped set or a pandas frame, not a {kind}.")
    name, shipped = os.fspath(source), examples.datasets()
    if name in shipped and not os.path.isfile(name):
        return name, sheets(read_bytes(shipped[name], MOST_BYTES), name)
    path = Path(os.path.expanduser(name))
    if not os.path.exists(path):
        message = Message(
            "there is no such file.", f"Check the path, or use shipped data: {', '.join(shipped)}."
        )
        raise InputError(message, Place(name))
    return path.name, sheets(read_bytes(path, MOST_BYTES), path.name)


def _frame_sheet(frame: Any) -> Sheet:
    """A pandas frame as the table that it prints, its index first."""
    depth = frame.index.nlevels
    heads = [
        [*frame.index.names, *frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    body = [
        [*(index if depth > 1 else [index]), *values]
        for index, values in zip(frame.index, frame.to_numpy(object).tolist(), strict=True)
    ]
    if frame.index.names == [None] and frame.index.dtype.kind == "i" and 0 in frame.index:
        heads, body = [row[1:] for row in heads], [row[1:] for row in body]
    return Sheet("the data frame", "", [list(map(cell_of, r)) for r in heads + body], decimal=".")
