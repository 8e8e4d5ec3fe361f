from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, emit
from saddlepath.cli.signatures import Option


@takes_model
def command(
    source: ModelArgument,
    latex: Annotated[bool, Option("--latex", help="Print a LaTeX document.")] = False,
    levels: options.Levels = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Show the Lagrangian, optimality conditions and log-linear form."""
    from saddlepath.output.derivation.derive import derive

    result = derive(source.model(), levels=levels)
    emit(result, as_json, out, text=result.to_latex().rstrip("\n") if latex else None)
