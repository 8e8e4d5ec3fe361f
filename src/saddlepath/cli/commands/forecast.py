from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit


@takes_model
def command(
    source: ModelArgument,
    periods: Annotated[int, typer.Option(help="How many periods after the data.")] = 8,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Forecast the data and the variables, with bands."""
    from saddlepath.estimation.likelihood.history import forecast

    files = source.files
    found = forecast(source.for_estimation(), *files.names, periods=periods, **files.reading)
    emit(found, as_json, out, plot)
