from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.values import numbers


@takes_model
def command(
    source: ModelArgument,
    start: options.From = None,
    periods: Annotated[int | None, typer.Option(help="How many (40, or to the horizon).")] = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """The perfect-foresight path from a given start."""
    from saddlepath.solvers.transition.path import path

    emit(path(source.model(), start=numbers(start, "--from"), periods=periods), as_json, out, plot)
