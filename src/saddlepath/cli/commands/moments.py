from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import band_of, numbers, whole_numbers


@takes_model_or_solution
def command(
    source: ModelArgument,
    filter: options.Filter = None,
    smoothing: options.Lambda = None,
    band: options.Band = None,
    output: options.Output = None,
    lags: options.Lags = 1,
    length: options.Length = None,
    replications: options.Replications = None,
    seed: options.Seed = 0,
    spectrum: Annotated[bool, Option("--spectrum", help="Add the spectral density.")] = False,
    horizons: Annotated[
        str | None,
        Option(metavar="1,4,8", help="Add the variance decomposition at these horizons."),
    ] = None,
    start: options.From = None,
    method: options.SimulationMethod = None,
    levels: options.Levels = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Business-cycle moments, or profiles over a finite horizon."""
    from saddlepath.simulation.moments import moments

    found = moments(
        source.subject(),
        filter=filter,
        smoothing=smoothing,
        band=band_of(band),
        output=output,
        lags=lags,
        length=length,
        replications=replications,
        seed=seed,
        spectrum=spectrum,
        horizons=whole_numbers(horizons, "--horizons"),
        start=numbers(start, "--from"),
        method=method,
        levels=levels,
    )
    emit(found, as_json, out, plot)
