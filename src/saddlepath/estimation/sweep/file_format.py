"""The sweep file: a plain CSV that grows by a row at a time. docs/sweeps.md gives the format.

The last heading names the format's version. The last cell of each row holds the fingerprints
of the model and of the sweep, and a checksum of the line, so each line stands or falls alone.
"""

from __future__ import annotations

import codecs
import csv
import hashlib
import io
import json
import math
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Place
from saddlepath.estimation.sweep.job import Job
from saddlepath.estimation.sweep.measure import Request
from saddlepath.estimation.sweep.rows import BETWEEN_WARNINGS, COMMON, OWN, Row, RowSchema, key_of
from saddlepath.interface import option
from saddlepath.results.table import spreadsheet_cell

_MARK = "saddlepath_sweep_"
VERSION = 1


def choose_another_file() -> str:
    return f"It is left as it is: choose another name for {option('--out')}, or delete it."


def fingerprint(job: Job, points: np.ndarray) -> str:
    """MODEL-SWEEP. Neither part depends on a file's name, or on the workers."""

    def digest(data: Any) -> str:
        text = json.dumps(data, sort_keys=True, default=lambda number: number.item())
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    record, usual = job.record, vars(Request())
    changes = {name: _as_number(value) for name, value in record["set"].items()}
    options = {name: x for name, x in vars(job.request).items() if x != usual[name]}
    # The filter counts as it turns out, however it was asked for.
    options |= {"filter": job.layout.filter, "smoothing": None, "band": None}
    model = [record["text"], changes, record["grids"], record["means"]]
    model += [record["run"]] if "run" in record else []
    return f"{digest(model)}-{digest([job.layout.varied, points.tolist(), options])}"


def _as_number(value: float | str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value


def _joined(cells: Sequence[Any]) -> bytes:
    out = io.StringIO()
    csv.writer(out, lineterminator="").writerow(map(spreadsheet_cell, cells))
    return out.getvalue().encode()


def _split(line: bytes) -> list[str]:
    cells = next(csv.reader([line.decode()]))
    return [cell[1:] if cell[:1] == "'" and cell[1:2] in tuple("=+-@") else cell for cell in cells]


def heading_line(layout: RowSchema) -> bytes:
    return _joined([*layout.headings, f"{_MARK}{VERSION}"]) + b"\n"


def row_line(layout: RowSchema, row: Row, identity: str) -> bytes:
    text = _joined([*layout.cells(row), identity])
    return b"%s-%08x\n" % (text, zlib.crc32(text))


@dataclass
class Saved:
    """A file's content. `length` is in bytes, without a last line that was cut short."""

    length: int
    layout: RowSchema | None = None
    identity: str = ""
    rows: dict[int, Row] = field(default_factory=dict)


def parse(data: bytes, file: str) -> Saved:
    head, *lines = data.removeprefix(codecs.BOM_UTF8).split(b"\n")
    keys = _keys(head.rstrip(b"\r"), file)
    saved = Saved(len(data))
    for number, line in enumerate(lines, 2):
        text, _, check = line.rstrip(b"\r").rpartition(b"-")
        if text and check == b"%08x" % zlib.crc32(text):
            _add(saved, keys, text, Place(file, number))
        elif number == len(lines) + 1:
            saved.length -= len(line)
        elif line.strip():
            raise InputError(
                "this row has changed since it was saved, as when a spreadsheet saves the file "
                "again.",
                Place(file, number),
                remedy="Delete the line to have it computed anew, or choose another file.",
            )
    return saved


def _keys(head: bytes, file: str) -> tuple[str, ...]:
    found = re.search(rb",%s([0-9]{1,9})$" % _MARK.encode(), head)
    if found and int(found[1]) > VERSION:
        raise InputError(
            "a later saddlepath wrote this sweep.", Place(file), remedy="Upgrade to open it."
        )
    try:
        first, *headings, _ = _split(head)
    except (ValueError, csv.Error):
        first, headings = "", []
    numbers = len(headings) - len(OWN + COMMON)
    if not (found and first == "point" and tuple(headings[numbers:]) == OWN + COMMON):
        raise InputError(
            "this is not a sweep as saddlepath saves one.",
            Place(file),
            remedy=choose_another_file(),
        )
    return tuple(map(key_of, headings[:numbers]))


def _add(saved: Saved, keys: tuple[str, ...], text: bytes, place: Place) -> None:
    try:
        point, *cells, model, varied, filter, output, points, identity = _split(text)
        *numbers, error, said, method, in_logs = cells
        layout = RowSchema(keys, model, tuple(varied.split()), filter, output, int(points))
        row = Row(
            int(point),
            np.array([float(cell or math.nan) for _, cell in zip(keys, numbers, strict=True)]),
            error or None,
            tuple(said.split(BETWEEN_WARNINGS)) if said else (),
            method or None,
            tuple(in_logs.split()),
        )
    except (ValueError, csv.Error):
        raise InputError(
            "this row does not fit the headings.", place, remedy=choose_another_file()
        ) from None
    if saved.layout is None:
        saved.layout, saved.identity = layout, identity
    elif identity != saved.identity:
        raise InputError(
            "this row is of another sweep than those above.", place, remedy=choose_another_file()
        )
    saved.rows.setdefault(row.point, row)
