from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import band_of, named, numbers


@takes_model
def command(
    source: ModelArgument,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUES",
            help="psi=0.5:0.9:5 (first, last, count) or theta=0.3,0.4. The last varies fastest.",
        ),
    ] = None,
    points: Annotated[
        Path | None, Option(metavar="FILE", help="A table with a column for each parameter.")
    ] = None,
    method: options.Method = None,
    filter: options.Filter = None,
    smoothing: options.Lambda = None,
    band: options.Band = None,
    output: options.Output = None,
    lags: options.Lags = 1,
    length: options.Length = None,
    replications: options.Replications = None,
    seed: options.Seed = 0,
    start: options.From = None,
    levels: options.Levels = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = 1800,
    as_json: Json = False,
    out: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Save the rows as they arrive, and resume from them."),
    ] = None,
    plot: Plot = None,
) -> None:
    """Steady states and moments at many values of the parameters."""
    from saddlepath.estimation.sweep.run import sweep

    found = sweep(
        source.model(),
        named(vary, "--vary", "psi=0.5:0.9:5 or theta=0.3,0.4"),
        points=points,
        method=method,
        filter=filter,
        smoothing=smoothing,
        band=band_of(band),
        output=output,
        lags=lags,
        length=length,
        replications=replications,
        seed=seed,
        start=numbers(start, "--from"),
        levels=levels,
        workers=workers,
        scheduler=scheduler,
        time_limit=time_limit,
        out=out,
    )
    if out is not None:
        print(f"Wrote {out}", file=sys.stderr)
    emit(found, as_json, plot=plot)
