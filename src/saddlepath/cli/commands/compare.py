from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli import data_options as shared
from saddlepath.cli.options import Macro, Method, ModelName, Set, open_model
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.errors import InputError


@shared.reads_data
def command(
    model: ModelName,
    reading: shared.Reading,
    more: shared.MoreFiles = None,
    data: shared.DataFiles = None,
    settings: Set = None,
    macros: Macro = None,
    method: Method = None,
    output: shared.Output = None,
    no_log: shared.NoLog = False,
    level: shared.Level = None,
    in_logs: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,…", help="The variables that the model writes in logs, or none."
        ),
    ] = None,
    filter: shared.FilterName = "hp",
    smoothing: shared.Lambda = None,
    band: shared.Band = None,
    lags: shared.Lags = 1,
    var_lags: shared.VarLags = None,
    periods: shared.Horizon = 20,
    replications: Annotated[int, typer.Option(help="Samples of the model to simulate.")] = 500,
    seed: shared.Seed = 0,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Set a model beside the data, through the same filter, moments, VAR and spectrum."""
    from saddlepath.analysis.compare import compare

    if not data or (found := shared.dataset(data, more, reading)) is None:
        raise InputError("compare needs data. Add --data FILE, or --data us for the shipped set.")
    comparison = compare(
        open_model(model, settings, macros),
        found,
        output=output,
        log=shared.logged(found, no_log, level),
        in_logs=None if in_logs is None else {n.strip() for n in in_logs.split(",")} - {"none"},
        filter=filter,
        smoothing=smoothing,
        band=shared.band_of(band),
        lags=lags,
        var_lags=var_lags,
        periods=periods,
        replications=replications,
        seed=seed,
        method=method,
    )
    emit(comparison, as_json, out, plot)
