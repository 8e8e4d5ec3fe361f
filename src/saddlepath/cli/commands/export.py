from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, emit


@takes_model
def command(
    source: ModelArgument,
    to: Annotated[str, typer.Option(metavar="FORMAT", help="The format: dynare.")] = "dynare",
    as_json: Json = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write FILE.mod.")] = None,
) -> None:
    """Write a model's conditions, steady state and shocks as a Dynare file."""
    from saddlepath.dynare.export import export

    emit(export(source.model(), to=to), as_json, out)
