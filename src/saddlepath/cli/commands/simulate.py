from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.analysis_options import From, Levels, Subject, open_subject
from saddlepath.cli.data_options import Seed
from saddlepath.cli.options import Data, Macro, Method, Set, numbers
from saddlepath.cli.output import Json, Out, Plot, emit


def command(
    model: Subject,
    periods: Annotated[int | None, typer.Option(help="How many (200, or to the horizon).")] = None,
    replications: Annotated[int, typer.Option(help="How many paths.")] = 1,
    seed: Seed = 0,
    burn: Annotated[int | None, typer.Option(help="Periods to drop at the start.")] = None,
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
    """Sample paths, from the long run or from a given start."""
    from saddlepath.analysis.simulate import simulate

    paths = simulate(
        open_subject(model, settings, macros, data),
        periods=periods,
        replications=replications,
        seed=seed,
        burn=burn,
        start=numbers(start, "--from"),
        method=method,
        levels=levels,
    )
    emit(paths, as_json, out, plot)
