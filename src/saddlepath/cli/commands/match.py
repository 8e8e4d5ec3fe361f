from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli import data_options, sweep_options
from saddlepath.cli.analysis_options import Levels
from saddlepath.cli.options import Macro, Method, ModelName, Set, open_model
from saddlepath.cli.output import Json, Out, emit
from saddlepath.cli.sweep_options import named


@data_options.reads_data
def command(
    model: ModelName,
    reading: data_options.Reading,
    more: data_options.MoreFiles = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH", help="A parameter to choose: z.sigma=0.001:0.05."),
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MOMENT[=VALUE]",
            help="std.y, relative_std.i, autocorr.y, corr.c.-1; with no value, the data's.",
        ),
    ] = None,
    weight: Annotated[
        list[str] | None, typer.Option(metavar="MOMENT=WEIGHT", help="A target's weight (1).")
    ] = None,
    data: data_options.DataFiles = None,
    no_log: data_options.NoLog = False,
    level: data_options.Level = None,
    in_logs: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,…", help="The variables that the model writes in logs, or none."
        ),
    ] = None,
    method: Method = None,
    filter: sweep_options.FilterName = None,
    smoothing: data_options.Lambda = None,
    band: data_options.Band = None,
    output: data_options.Output = None,
    length: sweep_options.Length = None,
    replications: sweep_options.Replications = None,
    seed: data_options.Seed = 0,
    levels: Levels = None,
    workers: sweep_options.Workers = None,
    scheduler: sweep_options.Scheduler = None,
    settings: Set = None,
    macros: Macro = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Choose parameters within bounds, so that moments meet given numbers or the data's."""
    from saddlepath.analysis.matching.match import match

    observed = data_options.dataset(data, more, reading)
    targets = named(target, "--target", "std.y=0.018", bare=True)
    found = match(
        open_model(model, settings, macros),
        named(vary, "--vary", "z.sigma=0.001:0.05"),
        {name: value or None for name, value in targets.items()},
        data=observed,
        weights=named(weight, "--weight", "std.y=2"),
        log=True if observed is None else data_options.logged(observed, no_log, level),
        in_logs=None if in_logs is None else {n.strip() for n in in_logs.split(",")} - {"none"},
        method=method,
        filter=filter,
        smoothing=smoothing,
        band=data_options.band_of(band),
        output=output,
        length=length,
        replications=replications,
        seed=seed,
        levels=levels,
        workers=workers,
        scheduler=scheduler,
    )
    emit(found, as_json, out)
