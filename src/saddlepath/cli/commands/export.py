from __future__ import annotations

from pathlib import Path
from typing import Annotated

from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, emit
from saddlepath.cli.signatures import Option


@takes_model
def command(
    source: ModelArgument,
    to: Annotated[str, Option(metavar="FORMAT", help="The format: dynare.")] = "dynare",
    as_json: Json = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also write FILE.mod.")] = None,
) -> None:
    """Write a model as a Dynare .mod file."""
    from saddlepath.dynare.export import export

    emit(export(source.model(), to=to), as_json, out)
