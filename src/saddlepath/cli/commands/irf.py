from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import numbers


@takes_model_or_solution
def command(
    source: ModelArgument,
    periods: Annotated[int | None, Option(help="How many, the impact included (40).")] = None,
    shock: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this shock. Repeatable.")
    ] = None,
    start: options.From = None,
    method: options.Method = None,
    levels: options.Levels = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Responses to a shock of one standard deviation."""
    from saddlepath.simulation.irf import irf

    responses = irf(
        source.subject(),
        periods=periods,
        shocks=shock,
        start=numbers(start, "--from"),
        method=method,
        levels=levels,
    )
    emit(responses, as_json, out, plot)
