from __future__ import annotations

from typing import Annotated

from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option


@takes_model
def command(
    source: ModelArgument,
    periods: Annotated[int, Option(help="How many periods after the data.")] = 8,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Forecast the data and the variables, with bands."""
    from saddlepath.estimation.likelihood.history import forecast

    files = source.files
    found = forecast(source.for_estimation(), *files.names, periods=periods, **files.reading)
    emit(found, as_json, out, plot)
