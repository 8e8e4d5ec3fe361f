from __future__ import annotations

import sys
from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Plot, SolutionOut, emit
from saddlepath.cli.signatures import Option


@takes_model
def command(
    source: ModelArgument,
    iterations: Annotated[
        int | None, Option(help="Stop the search early. 0 stays at the start.")
    ] = None,
    presample: Annotated[
        int | None, Option(metavar="N", help="Leave the first N periods out of the sum.")
    ] = None,
    draws: Annotated[int, Option(metavar="N", help="Also sample, and keep N in all.")] = 0,
    chains: Annotated[int | None, Option(help="How many chains share them (4).")] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: Json = False,
    out: SolutionOut = None,
    plot: Plot = None,
) -> None:
    """Estimate parameters by maximum likelihood or Bayesian methods.

    With --out FILE.npz the estimate can stand for MODEL, and an interrupted run continues.
    """
    from saddlepath.estimation.likelihood.estimate import estimate

    saved = out if draws and out and out.suffix.lower() == ".npz" else None
    found = estimate(
        source.for_estimation(),
        *source.files.names,
        iterations=iterations,
        presample=presample,
        draws=draws,
        chains=chains,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=saved,
        **source.files.reading,
    )
    emit(found, as_json, None if saved else out, plot)
    if saved:
        print(f"Wrote {saved}", file=sys.stderr)
