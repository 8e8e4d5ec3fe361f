from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, emit


@takes_model_or_solution
def command(
    source: ModelArgument,
    solve: Annotated[bool, typer.Option(help="Also see what the solution shows.")] = True,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Which assumptions of dynamic programming hold, and what follows."""
    from saddlepath.diagnostics.assumptions import check

    emit(check(source.subject(), solve=solve), as_json, out)
