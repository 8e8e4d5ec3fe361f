from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.analysis_options import From, Levels, Subject, open_subject
from saddlepath.cli.options import Data, Macro, Method, Set, numbers
from saddlepath.cli.output import Json, Out, Plot, emit


def command(
    model: Subject,
    periods: Annotated[int | None, typer.Option(help="How many, the impact included (40).")] = None,
    shock: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this shock. Repeatable.")
    ] = None,
    start: From = None,
    method: Method = None,
    levels: Levels = None,
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Responses to a shock of one standard deviation."""
    from saddlepath.analysis.irf import irf

    responses = irf(
        open_subject(model, settings, macros, data),
        periods=periods,
        shocks=shock,
        start=numbers(start, "--from"),
        method=method,
        levels=levels,
    )
    emit(responses, as_json, out, plot)
