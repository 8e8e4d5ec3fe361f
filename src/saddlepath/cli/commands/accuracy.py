from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.analysis_options import Subject, open_subject
from saddlepath.cli.options import Data, Macro, Set
from saddlepath.cli.output import Json, Out, Plot, emit


def command(
    model: Subject,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="NAME", help="Only these methods. Repeatable."),
    ] = None,
    tol: Annotated[float | None, typer.Option(help="The tolerance of the global methods.")] = None,
    refine: Annotated[bool, typer.Option(help="Try finer grids and tighter tolerances.")] = True,
    settings: Set = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Euler errors and times of every method that applies."""
    from saddlepath.analysis.accuracy import accuracy
    from saddlepath.analysis.euler import euler_errors
    from saddlepath.errors import InputError
    from saddlepath.model import Model

    subject = open_subject(model, settings, macros, data)
    names = [name.strip() for text in methods or () for name in text.split(",")]
    if isinstance(subject, Model):
        emit(accuracy(subject, methods=names, tol=tol, refine=refine), as_json, out, plot)
    elif names or tol is not None:
        raise InputError("a saved solution is measured as it is. To change it, give the model.")
    else:
        emit(euler_errors(subject), as_json, out, plot)
