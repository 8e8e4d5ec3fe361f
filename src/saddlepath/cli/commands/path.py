from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import numbers
from saddlepath.errors import InputError

if TYPE_CHECKING:
    from saddlepath.model import Model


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
    consumption: Annotated[
        str | None, Option(metavar="NAME", help="What the welfare gain is a share of (c).")
    ] = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """The perfect-foresight path: after changes, from a start, or of a .mod file's experiment."""
    from saddlepath.simulation.path import path

    found = path(
        _model(source),
        start=numbers(start, "--from"),
        periods=periods,
        changes=change,
        surprise=surprise,
        consumption=consumption,
    )
    emit(found, as_json, out, plot)


def _model(source: ModelArgument) -> Model:
    """What cannot be read after a file's first experiment does not stop that experiment."""
    try:
        return source.model()
    except InputError:
        with suppress(InputError):
            if source.run is None and (first := source._replace(run=1).model()).economy.experiment:
                return first
        raise
