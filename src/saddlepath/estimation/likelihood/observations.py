"""The data that a model observes, as the filter takes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from saddlepath.checks import check_kind
from saddlepath.errors import InputError, quietly, warn
from saddlepath.interface import spelled
from saddlepath.model import Model
from saddlepath.text import Text

# In the order in which Dynare tries them.
_ENDINGS = (".m", ".mat", ".csv", ".xls", ".xlsx")


class Observations(NamedTuple):
    # A row for each period and a column for each observable, with NaN for a gap.
    values: np.ndarray
    # The label of each row: a date, or else its number in the file.
    periods: Sequence[str]
    # The mean that a .mod file's `prefilter` took from each column.
    removed: np.ndarray

    @property
    def span(self) -> str:
        return f"{self.periods[0]} to {self.periods[-1]}"

    def following(self, count: int) -> list[str]:
        """The labels of the next periods."""
        from saddlepath.data.periods import label
        from saddlepath.data.reader.stamps import period_of

        last = self.periods[-1]
        f, number = (
            (1, int(last)) if last.isdecimal() else period_of(last) or (1, len(self.periods))
        )
        return [label(f, number + step) for step in range(1, count + 1)]


def observed_model(
    model: Model, sources: Sequence[Any], options: Mapping[str, Any], caller: str
) -> tuple[Model, Observations]:
    """The model as it is to be estimated, and the data that are given or that it names."""
    check_kind(model, Model, caller)
    if model.economy.origin.dialect == "dynare":
        from saddlepath.dynare.estimation import for_estimation

        model = for_estimation(model, caller in ("likelihood", "estimate"))
    setup = model.economy.estimation
    if not setup.observables:
        dynare = model.economy.origin.dialect == "dynare"
        raise InputError(
            "the model does not say what the data measure.",
            model.economy.place(),
            remedy="Add varobs."
            if dynare
            else 'Add [observe], with a line such as gdp = "100*log(y/y(-1))" for each series.',
        )
    if not sources and model.draws:
        if options:
            raise InputError("the data options have no data to act on.", remedy="Give the data.")
        return model, Observations(**model.draws.stored["observations"])
    if not sources:
        sources = [_data_file(model)]
        own = {"sheet": setup.options.get("xls_sheet"), "cells": setup.options.get("xls_range")}
        if ".xls" in sources[0].suffix.lower():
            options = {key: value for key, value in own.items() if value} | dict(options)
    try:
        _ = model.data_means
    except InputError:
        model = model.with_data(*sources, **options)
    return model, _read(model, sources, options)


def has_data_file(model: Model) -> bool:
    """Whether a .mod file has an estimation to run, on data that are beside it."""
    from saddlepath.dynare.estimation import read_for_estimation

    if "varobs" in model.economy.origin.text.lower():
        with suppress(InputError), quietly():
            model = read_for_estimation(model)
            return bool(model.economy.estimation.estimated and _data_file(model))
    return False


def _data_file(model: Model) -> Path:
    if not (name := model.economy.estimation.options.get("datafile")):
        raise InputError(
            "no data were given.", remedy=spelled("Add --data FILE.", "Give them after the model.")
        )
    path = Path(model.folder, name.replace("\\", "/"))
    for ending in ("", *_ENDINGS):
        if (found := path.with_name(path.name + ending)).is_file():
            return found
    raise InputError(
        f"its datafile '{name}' is not beside it.",
        model.economy.place("estimation"),
        remedy=f"Put it there, or {spelled('add --data FILE', 'give the data after the model')}.",
    )


def _read(model: Model, sources: Sequence[Any], options: Mapping[str, Any]) -> Observations:
    from saddlepath.data.columns import columns_of
    from saddlepath.data.periods import frequency_name

    economy, own = model.economy, model.economy.estimation.options
    names = list(economy.estimation.observables)
    columns = columns_of(*sources, names=names, **options)
    values = np.column_stack([columns.values[name] for name in names])
    periods = columns.periods or [str(row + 1) for row in range(len(values))]
    if "frequency" in economy.places and columns.frequency not in (None, economy.frequency):
        warn(
            Text(
                "the model is {model}, and the data are {data}. Each row is taken as one period.",
                model=frequency_name(economy.frequency),
                data=frequency_name(str(columns.frequency)),
            ),
            economy.place("frequency"),
        )
    if not (options.get("start") or options.get("end")):
        first = own.get("first_obs", 1) - 1
        last = first + own.get("nobs", max(len(values) - first, 1))
        if last > len(values):
            raise InputError(
                f"first_obs and nobs need {last} rows, and the data have {len(values)}.",
                economy.place("estimation"),
                remedy="Lower them.",
            )
        values, periods = values[first:last], periods[first:last]
    for name, column in zip(names, values.T, strict=True):
        if np.isnan(column).all() or np.isinf(column).any():
            raise InputError(
                f"the series {name} has no values in the sample, or an infinite one.",
                remedy="Check the data, and the periods that are used.",
            )
        if own.get("loglinear") and not own.get("logdata"):
            if (column <= 0).any():
                raise InputError(
                    f"loglinear takes the log of {name}, which is not always positive.",
                    economy.place("estimation"),
                    remedy="If the data are in logs already, add the option logdata.",
                )
            np.log(column, out=column)
    removed = np.nanmean(values, axis=0) * bool(own.get("prefilter"))
    return Observations(np.ascontiguousarray(values - removed), list(periods), removed)
