from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from saddlepath.cli.options import Data, Macro, ModelName, Set, open_model
from saddlepath.cli.output import Json, emit


def command(
    model: ModelName,
    to: Annotated[str, typer.Option(metavar="FORMAT", help="The format: dynare.")] = "dynare",
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write FILE.mod.")] = None,
) -> None:
    """Write a model's conditions, steady state and shocks as a Dynare file."""
    from saddlepath.present.dynare_export import export

    emit(export(open_model(model, settings, macros, data), to=to), as_json, out)
