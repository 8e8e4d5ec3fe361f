"""The variables of a MATLAB `.mat` file, and variables that hold numbers as tables."""

from __future__ import annotations

import io
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.data.periods import label
from saddlepath.data.reader.cells import Cell, Sheet, check_size
from saddlepath.data.reader.documents import cell_of
from saddlepath.data.reader.stamps import period_of
from saddlepath.errors import InputError, Place
from saddlepath.files import read_bytes

_MOST_BYTES = 128 << 20
_SAVE_AGAIN = "Load it in MATLAB or Octave, and save it again with save('data.mat', '-v7')."


def read_mat(path: Path) -> dict[str, Any]:
    """A `.mat` file's variables: a scalar is a float, a struct a dict, and a matrix an array."""
    return mat_variables(read_bytes(path, _MOST_BYTES), path.name)


def is_mat(data: bytes, file: str) -> bool:
    # Version 4 has no signature, and `save -ascii` writes plain text under the same ending.
    old = file.lower().endswith(".mat") and b"\0" in data[:20]
    return old or data.startswith((b"MATLAB 5", b"MATLAB 7", b"# Created by Octave", b"Octave-1-"))


def mat_variables(data: bytes, file: str) -> dict[str, Any]:
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        cause = "this is a MATLAB 7.3 (HDF5) file, which is not read."
        raise InputError(cause, Place(file), remedy=_SAVE_AGAIN)
    try:
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception:  # SciPy raises errors of many kinds for a damaged file.
        cause = "cannot open it as a .mat file: it is damaged, or in Octave's own format."
        raise InputError(cause, Place(file), remedy=_SAVE_AGAIN) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def variable_sheets(variables: Mapping[str, Any], file: str) -> list[Sheet]:
    """A table for each length that the columns have. Scalars are left out."""
    found = dict(_columns(variables, "", file))
    fields = Counter(name.rpartition(".")[2] for name in found)
    # Dynare's dseries files give their first period in this variable.
    start = period_of(str(variables.get("INIT__", "")))
    tables: dict[int, list[list[Cell]]] = {}
    for name, column in found.items():
        field = name.rpartition(".")[2]
        cells = [field if fields[field] == 1 else name, *map(cell_of, column.tolist())]
        tables.setdefault(len(column), []).append(cells)
    if start:
        for length, table in tables.items():
            table.insert(0, ["period", *(label(start[0], start[1] + i) for i in range(length))])
    return [Sheet(file, "", list(zip(*t, strict=True)), decimal=".") for t in tables.values()]


def _columns(
    variables: Mapping[str, Any], prefix: str, file: str
) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {field: [item.get(field) for item in value] for field in value[0]}
        if isinstance(value, Mapping):
            yield from _columns(value, f"{prefix}{name}.", file)
            continue
        try:
            array = np.squeeze(value)
        except ValueError:
            continue
        if array.dtype.kind not in "iufUO" or array.size < 2 or name in ("NAMES__", "TEX__"):
            continue
        check_size(array.size, file)
        if array.ndim == 1:
            yield f"{prefix}{name}", array
        elif array.ndim == 2 and name == "DATA__" and "NAMES__" in variables:
            yield from zip(map(str, variables["NAMES__"]), array.T, strict=False)
        elif array.ndim == 2 and len(array) >= array.shape[1]:
            yield from ((f"{prefix}{name}(:,{i})", column) for i, column in enumerate(array.T, 1))
        elif array.ndim == 2:
            yield from ((f"{prefix}{name}({i},:)", row) for i, row in enumerate(array, 1))
