from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.options import Data, Macro, ModelName, Set, open_model, pairs
from saddlepath.cli.output import Json, Out, emit


def command(
    model: ModelName,
    versus: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Rank against these parameters. Repeatable."),
    ] = None,
    consumption: Annotated[
        str | None, typer.Option(metavar="NAME", help="The good that measures gains (c).")
    ] = None,
    utility: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Period utility, if there is no [problem].")
    ] = None,
    discount: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The discount factor that goes with it.")
    ] = None,
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Expected welfare, and two parameter sets ranked in consumption equivalents."""
    from saddlepath.analysis.welfare import welfare

    found = welfare(
        open_model(model, settings, macros, data),
        versus=pairs(versus, "--versus") or None,
        consumption=consumption,
        utility=utility,
        discount=discount,
    )
    emit(found, as_json, out)
