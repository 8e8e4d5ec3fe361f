from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import band_of, logged, named, names_of


@takes_model
def command(
    source: ModelArgument,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=LOW:HIGH", help="A parameter to choose: z.sigma=0.001:0.05."),
    ] = None,
    target: Annotated[
        list[str] | None,
        Option(
            metavar="MOMENT[=VALUE]",
            help="std.y, relative_std.i, autocorr.y, corr.c.-1; with no value, the data's.",
        ),
    ] = None,
    weight: Annotated[
        list[str] | None, Option(metavar="MOMENT=WEIGHT", help="A target's weight (1).")
    ] = None,
    no_log: options.NoLog = False,
    level: options.Level = None,
    in_logs: options.InLogs = None,
    in_percent: options.InPercent = None,
    method: options.Method = None,
    filter: options.Filter = None,
    smoothing: options.Lambda = None,
    band: options.Band = None,
    output: options.Output = None,
    length: options.Length = None,
    replications: options.Replications = None,
    seed: options.Seed = 0,
    levels: options.Levels = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = 1800,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Choose parameters so that moments meet their targets."""
    from saddlepath.estimation.matching.match import match

    observed = source.data()
    targets = named(target, "--target", "std.y=0.018", bare=True)
    found = match(
        source.without_data(),
        named(vary, "--vary", "z.sigma=0.001:0.05"),
        {name: value or None for name, value in targets.items()},
        data=observed,
        weights=named(weight, "--weight", "std.y=2"),
        log=True if observed is None else logged(observed, no_log, level),
        in_logs=names_of(in_logs),
        in_percent=names_of(in_percent),
        method=method,
        filter=filter,
        smoothing=smoothing,
        band=band_of(band),
        output=output,
        length=length,
        replications=replications,
        seed=seed,
        levels=levels,
        workers=workers,
        scheduler=scheduler,
        time_limit=time_limit,
    )
    emit(found, as_json, out)
