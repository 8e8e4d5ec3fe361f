from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.options import Data, Macro, Method, ModelName, Set, numbers, open_model
from saddlepath.cli.output import Json, Plot, SolutionOut, emit


def command(
    model: ModelName,
    method: Method = None,
    settings: Set = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="k=0.1,z=0", help="Evaluate at a point; k is the inherited stock."),
    ] = None,
    tol: Annotated[float | None, typer.Option(help="The tolerance of a global method.")] = None,
    max_iterations: Annotated[int | None, typer.Option(help="Fail after this many.")] = None,
    iterations: Annotated[int | None, typer.Option(help="Stop after this many.")] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show each iteration.")] = False,
    levels: Annotated[bool, typer.Option("--levels", help="No logs in a local rule.")] = False,
    interpolation: Annotated[
        str | None, typer.Option(metavar="NAME", help="For the continuous methods.")
    ] = None,
    macros: Macro = None,
    data: Data = None,
    as_json: Json = False,
    out: SolutionOut = None,
    plot: Plot = None,
) -> None:
    """Solve a model, or show a solution that was saved as .npz."""
    from saddlepath.cli.evaluated import Evaluated
    from saddlepath.errors import InputError

    points = [numbers([text], "--at") for text in at or ()]
    if model.lower().endswith(".npz"):
        from saddlepath.solvers.storage import load_solution

        given = (method, settings, tol, max_iterations, iterations, interpolation, macros, data)
        if trace or levels or any(option is not None for option in given):
            raise InputError("a saved solution is shown as it is. To change it, give the model.")
        solution = load_solution(model)
    else:
        from saddlepath.solvers.methods import solve

        solution = solve(
            open_model(model, settings, macros, data),
            method,
            tol=tol,
            max_iterations=max_iterations,
            iterations=iterations,
            trace=trace,
            levels=levels or None,
            interpolation=interpolation,
        )
    evaluations = [solution.at(**point) for point in points]
    emit(solution, as_json, out, plot, shown=Evaluated(solution, evaluations))
