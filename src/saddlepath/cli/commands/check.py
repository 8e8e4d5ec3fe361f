from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.analysis_options import Subject, open_subject
from saddlepath.cli.options import Data, Macro, Set
from saddlepath.cli.output import Json, Out, emit


def command(
    model: Subject,
    solve: Annotated[bool, typer.Option(help="Also see what the solution shows.")] = True,
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Which assumptions of dynamic programming hold, and what follows."""
    from saddlepath.analysis.assumptions import check

    emit(check(open_subject(model, settings, macros, data), solve=solve), as_json, out)
