"""A Stata `.dta` file as a table."""

from __future__ import annotations

import io
import re
import warnings

from saddlepath.data.reader.cells import Sheet
from saddlepath.data.reader.documents import cell_of
from saddlepath.errors import InputError, Place


def is_stata(data: bytes) -> bool:
    # Before Stata 13, a file starts with its version, its byte order and a 1.
    return bool(re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", data))


def stata_sheet(data: bytes, file: str) -> Sheet:
    """Stata's dates become dates, and the labels of values replace their codes."""
    import pandas as pd

    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
            with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
                labelled = reader.read() if reader.value_labels() else frame
    except Exception:  # pandas raises errors of many kinds for a damaged file.
        raise InputError(
            "cannot open it as a Stata file.",
            Place(file),
            remedy="Save it from Stata as CSV, with `export delimited`.",
        ) from None
    columns = []
    for name, column in frame.items():
        if column.dtype == "float32":
            # The shortest decimals, so that 102.2 does not become 102.19999695.
            column = column.to_numpy().astype(str).astype(float)
        elif all(isinstance(value, str) for value in labelled[name].dropna()):
            column = labelled[name]
        columns.append([name, *("" if pd.isna(x) else cell_of(x) for x in column.tolist())])
    return Sheet(file, "", list(zip(*columns, strict=True)), decimal=".")
