"""Every series in the user's files, shipped data sets or data frames."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from saddlepath import examples
from saddlepath.data.reader.blocks import find_blocks
from saddlepath.data.reader.cells import Reading, Sheet, fold
from saddlepath.data.reader.columns import read_blocks
from saddlepath.data.reader.documents import cell_of
from saddlepath.data.reader.labels import Where
from saddlepath.data.reader.names import Found, separate
from saddlepath.data.reader.sources import MOST_BYTES, Guesses, sheets
from saddlepath.errors import InputError, Message, Place, suggest
from saddlepath.files import read_bytes
from saddlepath.interface import option_name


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
    separate(found)
    return found


def _read(source: Any, reading: Reading, where: Where) -> list[Found]:
    file, every = _open(source)
    found: list[Found] = []
    names, any_table = [], False
    for guesses in every:
        for sheet in guesses:
            if reading.sheet and sheet.name and fold(sheet.name) != fold(reading.sheet):
                names.append(sheet.name)
                break
            series = read_blocks(find_blocks(sheet, reading), reading, where)
            if series is not None:
                found += series
                any_table = True
                break
    if any_table:
        return found
    if names and reading.sheet:
        message = Message(
            f"no sheet called '{reading.sheet}' has a table.", suggest(reading.sheet, names)
        )
        raise InputError(message, Place(file))
    raise InputError(
        "found no table of numbers with periods.",
        Place(file),
        remedy="It needs a column or a row of at least two periods, such as 1996, 1996Q1, 1996-01 "
        "or 01/01/1996, and numbers beside them.",
    )


def _open(source: Any) -> tuple[str, Iterator[Guesses]]:
    if isinstance(source, Sheet):
        return source.file, iter([iter([source])])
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
