from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Plot, SolutionOut, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import numbers


@takes_model_or_solution
def command(
    source: ModelArgument,
    method: options.Method = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="k=0.1,z=0", help="Evaluate at a point; k is the inherited stock."),
    ] = None,
    tol: options.Tol = None,
    max_iterations: Annotated[int | None, Option(help="Fail after this many.")] = None,
    iterations: Annotated[int | None, Option(help="Stop after this many.")] = None,
    trace: Annotated[bool, Option("--trace", help="Show each iteration.")] = False,
    levels: options.Levels = None,
    interpolation: Annotated[
        str | None, Option(metavar="NAME", help="For the continuous methods.")
    ] = None,
    as_json: Json = False,
    out: SolutionOut = None,
    plot: Plot = None,
) -> None:
    """Solve a model, or show a solution that was saved as .npz."""
    from saddlepath.cli.evaluated import Evaluated

    points = [numbers([text], "--at") for text in at or ()]
    if source.saved:
        given = (method, tol, max_iterations, iterations, levels, interpolation)
        solution = source.solution(trace or any(option is not None for option in given))
    else:
        from saddlepath.solvers.methods import solve

        solution = solve(
            source.model(),
            method,
            tol=tol,
            max_iterations=max_iterations,
            iterations=iterations,
            trace=trace,
            levels=levels,
            interpolation=interpolation,
        )
    evaluations = [solution.at(**point) for point in points]
    emit(solution, as_json, out, plot, shown=Evaluated(solution, evaluations))
