from __future__ import annotations

from typing import Annotated

from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option


@takes_model_or_solution
def command(
    source: ModelArgument,
    periods: Annotated[int, Option(help="The size of each matrix.")] = 300,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """How households' aggregates respond to each price in each period."""
    from saddlepath.simulation.jacobians import jacobians

    found = jacobians(source.subject(), periods=periods)
    emit(found, as_json, out, plot)
