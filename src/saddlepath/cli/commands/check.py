from __future__ import annotations

from typing import Annotated

from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, emit
from saddlepath.cli.signatures import Option


@takes_model_or_solution
def command(
    source: ModelArgument,
    solve: Annotated[bool, Option(help="Also see what the solution shows.")] = True,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Check the assumptions of dynamic programming."""
    from saddlepath.diagnostics.assumptions import check

    emit(check(source.subject(), solve=solve), as_json, out)
