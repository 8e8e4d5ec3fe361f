from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli import data_options as shared
from saddlepath.cli.output import Json, Out, Plot, emit


@shared.reads_data
def command(
    files: shared.Files,
    reading: shared.Reading,
    output: shared.Output = None,
    no_log: shared.NoLog = False,
    level: shared.Level = None,
    filter: shared.FilterName = "hp",
    smoothing: shared.Lambda = None,
    band: shared.Band = None,
    lags: shared.Lags = 1,
    var_lags: shared.VarLags = None,
    periods: shared.Horizon = 20,
    draws: Annotated[int, typer.Option(help="Bootstrap samples; 0 for no bands.")] = 500,
    seed: shared.Seed = 0,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Business-cycle facts: moments, trends and cycles, VAR responses and spectra."""
    from saddlepath.series.cycle import cycle
    from saddlepath.series.dataset import read_data

    data = read_data(*files, **reading)
    facts = cycle(
        data,
        output=output,
        log=shared.logged(data, no_log, level),
        filter=filter,
        smoothing=smoothing,
        band=shared.band_of(band),
        lags=lags,
        var_lags=var_lags,
        periods=periods,
        draws=draws,
        seed=seed,
    )
    emit(facts, as_json, out, plot)
