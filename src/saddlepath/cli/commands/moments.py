from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.analysis_options import From, Levels, Subject, open_subject
from saddlepath.cli.data_options import Band, Lags, Lambda, Output, Seed, band_of
from saddlepath.cli.options import Data, Macro, Method, Set, numbers
from saddlepath.cli.output import Json, Out, Plot, emit


def command(
    model: Subject,
    filter: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="hp (the default), bk, hamilton, diff or none."),
    ] = None,
    smoothing: Lambda = None,
    band: Band = None,
    output: Output = None,
    lags: Lags = 1,
    length: Annotated[
        int | None, typer.Option(help="Add the moments of samples of this many periods.")
    ] = None,
    replications: Annotated[int | None, typer.Option(help="How many samples (500).")] = None,
    seed: Seed = 0,
    spectrum: Annotated[bool, typer.Option("--spectrum", help="Add the spectral density.")] = False,
    start: From = None,
    method: Method = None,
    levels: Levels = None,
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Business-cycle moments; for a problem that ends, its profiles by period."""
    from saddlepath.analysis.moments import moments

    found = moments(
        open_subject(model, settings, macros, data),
        filter=filter,
        smoothing=smoothing,
        band=band_of(band),
        output=output,
        lags=lags,
        length=length,
        replications=replications,
        seed=seed,
        spectrum=spectrum,
        start=numbers(start, "--from"),
        method=method,
        levels=levels,
    )
    emit(found, as_json, out, plot)
