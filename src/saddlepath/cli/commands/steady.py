from __future__ import annotations

from saddlepath.cli.data_options import DataFiles, MoreFiles, Reading, dataset, reads_data
from saddlepath.cli.options import Macro, ModelName, Set, open_model
from saddlepath.cli.output import Json, Out, emit


@reads_data
def command(
    model: ModelName,
    reading: Reading,
    more: MoreFiles = None,
    settings: Set = None,
    macros: Macro = None,
    data: DataFiles = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Find the steady state, and calibrate parameters to their targets."""
    from saddlepath.steady.state import steady_state

    opened, found = open_model(model, settings, macros), dataset(data, more, reading)
    emit(steady_state(opened if found is None else opened.with_data(found)), as_json, out)
