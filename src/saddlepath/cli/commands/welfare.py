from __future__ import annotations

from typing import Annotated

from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import pairs


@takes_model_or_solution
def command(
    source: ModelArgument,
    versus: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Rank against these parameters. Repeatable."),
    ] = None,
    consumption: Annotated[
        str | None, Option(metavar="NAME", help="The good that measures gains (c).")
    ] = None,
    utility: Annotated[
        str | None, Option(metavar="TEXT", help="Period utility, if there is no [problem].")
    ] = None,
    discount: Annotated[
        str | None, Option(metavar="TEXT", help="The discount factor that goes with it.")
    ] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Expected welfare, and gains in consumption equivalents."""
    from saddlepath.simulation.welfare import welfare

    found = welfare(
        source.subject(),
        versus=pairs(versus, "--versus") or None,
        consumption=consumption,
        utility=utility,
        discount=discount,
    )
    emit(found, as_json, out)
