from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import band_of, logged, names_of
from saddlepath.errors import InputError


@takes_model
def command(
    source: ModelArgument,
    method: options.Method = None,
    output: options.Output = None,
    no_log: options.NoLog = False,
    level: options.Level = None,
    in_logs: options.InLogs = None,
    in_percent: options.InPercent = None,
    filter: options.Filter = None,
    smoothing: options.Lambda = None,
    band: options.Band = None,
    lags: options.Lags = 1,
    var_lags: options.VarLags = None,
    periods: options.VarPeriods = 20,
    replications: Annotated[int, Option(help="Samples of the model to simulate.")] = 500,
    seed: options.Seed = 0,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Compare a model's moments, VAR and spectrum with the data's."""
    from saddlepath.estimation.compare import compare

    if (found := source.data()) is None:
        raise InputError(
            "compare needs data.", remedy="Add --data FILE, or --data us for the shipped set."
        )
    comparison = compare(
        source.without_data(),
        found,
        output=output,
        log=logged(found, no_log, level),
        in_logs=names_of(in_logs),
        in_percent=names_of(in_percent),
        filter=filter,
        smoothing=smoothing,
        band=band_of(band),
        lags=lags,
        var_lags=var_lags,
        periods=periods,
        replications=replications,
        seed=seed,
        method=method,
    )
    emit(comparison, as_json, out, plot)
