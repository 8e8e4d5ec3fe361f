from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model_or_solution
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import numbers


@takes_model_or_solution
def command(
    source: ModelArgument,
    periods: Annotated[int | None, Option(help="How many (200, or to the horizon).")] = None,
    replications: Annotated[int, Option(help="How many paths.")] = 1,
    seed: options.Seed = 0,
    burn: Annotated[int | None, Option(help="Periods to drop at the start.")] = None,
    start: options.From = None,
    method: options.SimulationMethod = None,
    levels: options.Levels = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Sample paths, from the long run or from a given start."""
    from saddlepath.simulation.simulate import simulate

    paths = simulate(
        source.subject(),
        periods=periods,
        replications=replications,
        seed=seed,
        burn=burn,
        start=numbers(start, "--from"),
        method=method,
        levels=levels,
    )
    emit(paths, as_json, out, plot)
