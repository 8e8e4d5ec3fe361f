from __future__ import annotations

from typing import Annotated

from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option


@takes_model_or_solution
def command(
    source: ModelArgument,
    periods: Annotated[int, Option(help="How many, that of the gift included.")] = 12,
    consumption: Annotated[
        str | None, Option(metavar="NAME", help="The choice that is consumption (c).")
    ] = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Marginal propensities to consume, by wealth and over time."""
    from saddlepath.simulation.jacobians import mpc

    found = mpc(source.subject(), periods=periods, consumption=consumption)
    emit(found, as_json, out, plot)
