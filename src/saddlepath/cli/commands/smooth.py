from __future__ import annotations

from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit


@takes_model
def command(
    source: ModelArgument, as_json: Json = False, out: Out = None, plot: Plot = None
) -> None:
    """Recover the shocks in the data, and the effect of each."""
    from saddlepath.estimation.likelihood.history import smooth

    history = smooth(source.for_estimation(), *source.files.names, **source.files.reading)
    emit(history, as_json, out, plot)
