from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.analysis_options import From
from saddlepath.cli.options import Data, Macro, ModelName, Set, numbers, open_model
from saddlepath.cli.output import Json, Out, Plot, emit


def command(
    model: ModelName,
    start: From = None,
    periods: Annotated[int | None, typer.Option(help="How many (40, or to the horizon).")] = None,
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """The perfect-foresight path from a given start."""
    from saddlepath.solvers.sequence.path import path

    subject = open_model(model, settings, macros, data)
    emit(path(subject, start=numbers(start, "--from"), periods=periods), as_json, out, plot)
