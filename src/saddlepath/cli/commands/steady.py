from __future__ import annotations

from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, emit


@takes_model
def command(
    source: ModelArgument,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Find the steady state, and calibrate parameters to targets."""
    from saddlepath.solvers.steady_state.state import steady_state

    emit(steady_state(source.model()), as_json, out)
