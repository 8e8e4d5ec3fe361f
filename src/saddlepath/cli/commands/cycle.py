from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.data_options import DataFiles, takes_data
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import band_of, logged


@takes_data
def command(
    files: DataFiles,
    output: options.Output = None,
    no_log: options.NoLog = False,
    level: options.Level = None,
    filter: options.Filter = None,
    smoothing: options.Lambda = None,
    band: options.Band = None,
    lags: options.Lags = 1,
    var_lags: options.VarLags = None,
    periods: options.VarPeriods = 20,
    draws: Annotated[int, Option(help="Bootstrap samples; 0 for no bands.")] = 500,
    seed: options.Seed = 0,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Business-cycle facts: moments, trends, VARs and spectra."""
    from saddlepath.data.cycle import cycle

    data = files.read()
    facts = cycle(
        data,
        output=output,
        log=logged(data, no_log, level),
        filter=filter,
        smoothing=smoothing,
        band=band_of(band),
        lags=lags,
        var_lags=var_lags,
        periods=periods,
        draws=draws,
        seed=seed,
    )
    emit(facts, as_json, out, plot)
