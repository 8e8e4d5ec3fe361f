"""A table of points, with a column for each parameter: a file, a frame or a list of dicts."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.data.reader.cells import Cell, Sheet, is_number, shown, text_of
from saddlepath.data.reader.decimals import Numbers, decimal_marks
from saddlepath.data.reader.sources import sheets
from saddlepath.errors import InputError, Place
from saddlepath.estimation.sweep.parameters import changeable, finite, parameter_names
from saddlepath.expressions.spelling import canonical
from saddlepath.files import read_bytes
from saddlepath.model import Model

_MAX_BYTES = 32 << 20


def read_points(model: Model, table: Any) -> tuple[list[str], np.ndarray]:
    if isinstance(table, str | os.PathLike):
        return _from_file(model, Path(os.path.expanduser(table)))
    if hasattr(table, "itertuples"):
        frame = table.reset_index() if {*table.index.names} <= {*changeable(model)} else table
        heads, rows = frame.columns, list(frame.itertuples(index=False, name=None))
    elif isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        heads = list({name: None for row in table for name in row})
        rows = [tuple(map(row.get, heads)) for row in table]
    else:
        raise InputError("points takes a file's name, a pandas frame or a list of dicts.")
    names = parameter_names(model, heads)
    if not (rows and names):
        raise InputError(
            "the table has no points.", remedy="Give it a column for each parameter, and rows."
        )
    return names, np.array(
        [
            [finite(cell, f"{name} at point {n}") for name, cell in zip(names, row, strict=True)]
            for n, row in enumerate(rows, 1)
        ]
    )


def _from_file(model: Model, path: Path) -> tuple[list[str], np.ndarray]:
    """The first way of splitting the file that gives a whole table of parameters."""
    known, faults = set(changeable(model)), []
    for guesses in sheets(read_bytes(path, _MAX_BYTES), path.name):
        for sheet in guesses:
            top, hits = _heading(sheet, known)
            try:
                return _from_sheet(model, sheet, top)
            except InputError as fault:
                faults.append((hits, fault))
    raise max(faults, key=lambda pair: pair[0], default=(0, _empty(Place(path.name))))[1]


def _heading(sheet: Sheet, known: set[str]) -> tuple[int, int]:
    """The last row of text above the first with numbers, and how many parameters it names."""
    top = 0
    for i, row in enumerate(sheet.rows):
        named = any(canonical(text_of(cell)) in known for cell in row)
        if not named and any(map(is_number, row)):
            break
        top = i if any(row) else top
        if named:
            break
    cells = sheet.rows[top] if sheet.rows else ()
    return top, sum(canonical(text_of(cell)) in known for cell in cells)


def _empty(place: Place) -> InputError:
    return InputError(
        "found no points.",
        place,
        remedy="The first row names the parameters, and each other row is a point.",
    )


def _from_sheet(model: Model, sheet: Sheet, top: int) -> tuple[list[str], np.ndarray]:
    body = [i for i in range(top + 1, len(sheet.rows)) if any(map(text_of, sheet.rows[i]))]
    if not body or any(map(is_number, sheet.rows[top])):
        raise _empty(Place(sheet.file))
    # A first column with no heading is an index, as pandas and R write it.
    headed = [j for j, cell in enumerate(sheet.rows[top]) if cell]
    cells = {j: [(sheet.rows[i][j : j + 1] or [None])[0] for i in body] for j in headed}
    # A column of words under an unknown heading holds the user's remarks.
    used = [
        j
        for j in headed
        if canonical(text_of(sheet.rows[top][j])) in changeable(model)
        or any(re.match(r"[-+.,]*[0-9]", text_of(cell)) for cell in cells[j])
    ]
    names = parameter_names(model, [sheet.rows[top][j] for j in used], sheet.place(top))
    if not names:
        raise _empty(Place(sheet.file))
    for i in body:
        if any(text_of(cell) for j, cell in enumerate(sheet.rows[i]) if j and j not in headed):
            raise InputError(
                "this row has a value under no heading.",
                sheet.place(i),
                remedy="If the numbers have decimal commas, separate the columns by semicolons.",
            )
    columns = [Numbers.read(cells[j], frozenset()) for j in used]
    marks = decimal_marks(columns, sheet)
    table = np.column_stack([c.values(mark) for c, mark in zip(columns, marks, strict=True)])
    for j, column in enumerate(columns):
        for n, cell in enumerate(column.cells):
            if not np.isfinite(table[n, j]) or "%" in text_of(cell):
                table[n, j] = _unusual(cell, names[j], sheet.place(body[n]))
    return names, table


def _unusual(cell: Cell, name: str, place: Place) -> float:
    """A fraction such as 1/3, or else the reason why the cell is no number."""
    text = text_of(cell)
    if re.fullmatch(r"-?[0-9.]+ ?/ ?[0-9.]+", text):
        return finite(text, str(place))
    if not text:
        raise InputError(
            f"{name} has no value here.", place, remedy="Fill the cell, or remove the row."
        )
    raise InputError(
        f"{name} is {shown(text, 40)}, which is not plainly one number.",
        place,
        remedy="Write all numbers with the same decimal mark, and no other marks, as in 0.05 or "
        "1500.",
    )
