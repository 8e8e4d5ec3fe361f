from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option


@takes_model_or_solution
def command(
    source: ModelArgument,
    methods: Annotated[
        list[str] | None,
        Option("--method", metavar="NAME", help="Only these methods. Repeatable."),
    ] = None,
    tol: options.Tol = None,
    refine: Annotated[bool, Option(help="Try finer grids and tighter tolerances.")] = True,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Euler errors and times of every method that applies."""
    from saddlepath.diagnostics.accuracy import accuracy
    from saddlepath.diagnostics.euler import euler_errors

    names = [name.strip() for text in methods or () for name in text.split(",")]
    if source.saved:
        emit(euler_errors(source.solution(bool(names) or tol is not None)), as_json, out, plot)
    else:
        emit(accuracy(source.model(), methods=names, tol=tol, refine=refine), as_json, out, plot)
