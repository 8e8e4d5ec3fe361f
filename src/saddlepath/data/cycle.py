"""Business-cycle facts of observed series: trends and cycles, moments, VAR responses, spectra."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from saddlepath.data import observed
from saddlepath.data.cycle_tables import Cycle
from saddlepath.data.dataset import Dataset, read_data
from saddlepath.data.facts import FactSettings
from saddlepath.data.filters import Filter
from saddlepath.data.moments import output_among
from saddlepath.data.reader.cells import brief, fold, shown
from saddlepath.errors import InputError, suggest, warn
from saddlepath.interface import option, option_name, spelled
from saddlepath.text import Text

# Squares of larger numbers, summed over a sample, would overflow.
_LARGEST = 1e100


def cycle(
    *sources: Any,
    output: str | None = None,
    log: bool | Collection[str] = True,
    filter: str | None = None,
    smoothing: float | None = None,
    band: tuple[float, float] | None = None,
    lags: int = 1,
    var_lags: int | None = None,
    periods: int = 20,
    draws: int = 500,
    seed: int = 0,
    **options: Any,
) -> Cycle:
    """Measure the business-cycle facts of data: moments, trends, VAR responses and spectra.

    Parameters
    ----------
    *sources, **options
        The data and how to read them, as for `read_data`.
    output : str, optional
        The series that the others are compared with. By default y or Y, or else the first.
    log : bool or list of str
        Whether to take logs of the data, or the series to take them of.
    filter : str, optional
        "hp" (the default), "bk", "hamilton", "diff" or "none".
    smoothing : float, optional
        The HP filter's λ. By default 100, 1600 or 129600, by the frequency.
    band : (float, float), optional
        The shortest and the longest cycle that "bk" keeps, in periods.
    lags : int
        How many leads and lags to correlate with output.
    var_lags : int, optional
        The order of the VARs (2).
    periods : int
        How long the VAR responses run.
    draws : int
        How many bootstrap samples give the bands. With 0 there are no bands.
    seed : int
        The same seed gives the same random draws.

    Returns
    -------
    Cycle
        `std` and `corr` by name, the arrays `trend` and `cycle`, and `to_frame()`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> facts = sp.cycle("brazil", start=1970, end=1998, draws=0)
    >>> round(facts.std["y"], 3)
    0.041
    """
    data = read_data(*sources, **options)
    chosen = Filter.named(filter or "hp", data.frequency, smoothing=smoothing, band=band)
    output = _output(data, output)
    logged = logged_names(data, log)
    logs = tuple(name in logged for name in data.names)
    values = _prepared(data, chosen, logs)
    cycles = chosen.apply(values)
    for name, row in zip(data.names, cycles, strict=True):
        if np.nanmin(row) == np.nanmax(row):
            warn(
                Text(
                    "{name} has no cycle ({description}), and so no correlations.",
                    name=shown(name),
                    description=chosen.description,
                )
            )
    measurement = FactSettings.checked(cycles, data.names, output, lags, var_lags, periods)
    facts, bands = measurement.measure(cycles), measurement.bootstrap(cycles, draws, seed)
    return Cycle(
        data,
        chosen,
        measurement,
        logs,
        values,
        cycles,
        facts.moments,
        facts.var_irf,
        bands,
        facts.spectrum,
    )


def logged_names(data: Dataset, log: bool | Collection[str]) -> set[str]:
    if isinstance(log, bool):
        return set(data.names if log else ())
    return {data.find(name).name for name in ([log] if isinstance(log, str) else log)}


def _output(data: Dataset, text: str | None) -> str:
    if text is None:
        return data.names[output_among(data.names, None)]
    key = fold(text)
    hits = [text] if text in data.names else [name for name in data.names if fold(name) == key]
    hits = hits or [name for name in data.names if key in fold(name)]
    hits = hits or [series.name for series in data.series if key in fold(series.source)]
    if len(hits) != 1:
        problem = "fits several" if hits else "is none"
        known = [brief(name, 50) for name in hits or data.names]
        raise InputError(
            f"{option_name('--output')}: '{text}' {problem} of the series.",
            remedy=suggest(text, known),
        )
    return hits[0]


def _prepared(data: Dataset, chosen: Filter, logs: Sequence[bool]) -> np.ndarray:
    """The values to filter, once each series is known to be fit for it."""
    values = data.values.copy()
    for row, series, log in zip(values, data.series, logs, strict=True):
        if gap := series.gap():
            raise gap
        if len(series.values) < chosen.shortest:
            raise InputError(
                f"{series.called} is too short: it has {len(series.values)} periods "
                f"({series.span}), and {chosen.shortest} are needed ({chosen.description}).",
                series.place,
                remedy="Use a longer sample.",
            )
        if log:
            name = shown(series.name, 30)
            remedy = (
                f"Add {spelled(f'--level {name}', 'log=[the other series]')} or "
                f"{option('--no-log')}, or cut the sample."
            )
            row[~np.isnan(row)] = observed.logged(series, remedy)
        elif abs(series.values).max() > _LARGEST:
            raise InputError(
                f"{series.called} has values larger than {_LARGEST:g}.",
                series.place,
                remedy="Rescale it.",
            )
        elif any(logs) and np.median(abs(series.values)) > 2:
            warn(
                Text(
                    "{called} is in levels while other series are in logs, so it is treated as a "
                    "fraction.",
                    called=series.called,
                ),
                remedy=Text(
                    "If it is in percent, divide it by 100 in {series_option}.",
                    series_option=option("--series"),
                ),
            )
    observed.warn_if_seasonal(data.series)
    return values
