from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import numbers


@takes_model
def command(
    source: ModelArgument,
    start: options.From = None,
    periods: Annotated[int | None, Option(help="How many (40, or to the horizon).")] = None,
    change: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE@WHEN",
            help="A parameter, or a shock's innovation, in period 5, 5:8 or 5: (for good). "
            "Repeatable.",
        ),
    ] = None,
    surprise: Annotated[
        bool, Option("--surprise", help="Each change is learned only when it starts.")
    ] = False,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """The perfect-foresight path from a given start."""
    from saddlepath.solvers.transition.path import path

    given = numbers(start, "--from")
    found = path(source.model(), start=given, periods=periods, changes=change, surprise=surprise)
    emit(found, as_json, out, plot)
