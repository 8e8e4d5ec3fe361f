from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option


@takes_model_or_solution
def command(
    source: ModelArgument,
    variable: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only this aggregate or choice. Repeatable."),
    ] = None,
    shock: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this shock. Repeatable.")
    ] = None,
    periods: Annotated[int, Option(help="How many, the impact included.")] = 40,
    levels: options.Levels = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Households' responses to shocks, split by the price that causes them."""
    from saddlepath.simulation.channels import channels

    found = channels(
        source.subject(), variables=variable, shocks=shock, periods=periods, levels=levels
    )
    emit(found, as_json, out, plot)
