from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from saddlepath.cli import sweep_options as shared
from saddlepath.cli.analysis_options import From, Levels
from saddlepath.cli.data_options import Band, Lags, Lambda, Output, Seed, band_of
from saddlepath.cli.options import Data, Macro, Method, ModelName, Set, numbers, open_model
from saddlepath.cli.output import Json, Plot, emit


def command(
    model: ModelName,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="psi=0.5:0.9:5 (first, last, count) or theta=0.3,0.4. The last varies fastest.",
        ),
    ] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with a column for each parameter.")
    ] = None,
    method: Method = None,
    filter: shared.FilterName = None,
    smoothing: Lambda = None,
    band: Band = None,
    output: Output = None,
    lags: Lags = 1,
    length: shared.Length = None,
    replications: shared.Replications = None,
    seed: Seed = 0,
    start: From = None,
    levels: Levels = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv", help="Save the rows as they arrive, and resume from them."
        ),
    ] = None,
    plot: Plot = None,
) -> None:
    """Steady states and moments over ranges of parameters, or a table of points."""
    from saddlepath.analysis.sweep.run import sweep

    found = sweep(
        open_model(model, settings, macros, data),
        shared.named(vary, "--vary", "psi=0.5:0.9:5 or theta=0.3,0.4"),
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
        out=out,
    )
    if out is not None:
        print(f"Wrote {out}", file=sys.stderr)
    emit(found, as_json, plot=plot)
