"""Data as plain columns, for estimation: periods are optional, and gaps are missing values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from saddlepath.data.dataset import gather, read_data
from saddlepath.data.periods import FREQUENCY, label
from saddlepath.data.selection import missing_series
from saddlepath.errors import InputError, suggest
from saddlepath.interface import option


class Columns(NamedTuple):
    """`values` are of one length, with NaN for gaps. Undated data have no periods or frequency."""

    values: dict[str, np.ndarray]
    periods: list[str] | None
    frequency: str | None


def columns_of(*sources: Any, names: Sequence[str] = (), **options: Any) -> Columns:
    """The series called `names`, or all of them, from files, frames, dicts or Datasets.

    The options are those of `read_data`. `sheet` may also be a sheet's number, from 1, and `cells`
    is a range such as "B1:D100". Unless `series` or `start` is given, item 0 is the table's first
    row even if it is empty, so that rows can be counted as Dynare's `first_obs` does.
    """
    known = read_data.__kwdefaults__ or {}
    for key in options.keys() - known.keys():
        raise InputError(f"'{key}' is not an option for data.", remedy=suggest(key, known))
    gathered = gather(sources, options, names, as_is=True)
    undated = [one for one in gathered.used if one.undated and options.get("first") is None]
    if undated and (
        len(undated) < len(gathered.used) or options.get("start") or options.get("end")
    ):
        raise InputError(
            f"{undated[0].sheet.file} has no periods, so it cannot be cut or joined by period.",
            remedy=f"Give the period of its first row, as in {option('--first', '1996Q1')}.",
        )
    data = gathered.join()
    for name in names:
        if name not in data.names:
            raise missing_series(name, data.names)
    f, start = data.series[0].f, min(one.start for one in data.series)
    empty = 0
    if not any(options.get(key) for key in ("series", "start", "common_span")):
        empty = max([0, *(start - one.opening[1] for one in gathered.used if one.opening[0] == f)])
    values = {
        name: np.concatenate([np.full(empty, np.nan), data.values[data.names.index(name)]])
        for name in names or data.names
    }
    if undated:
        return Columns(values, None, None)
    return Columns(
        values, [label(f, start - empty + i) for i in range(empty)] + data.periods, FREQUENCY[f]
    )
