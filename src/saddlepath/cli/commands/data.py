from __future__ import annotations

from saddlepath.cli.data_options import DataFiles, takes_data
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.errors import InputError


@takes_data
def command(files: DataFiles, as_json: Json = False, out: Out = None, plot: Plot = None) -> None:
    """Show how data files are read."""
    from saddlepath.data.dataset import gather, inventory
    from saddlepath.data.observed import warn_if_seasonal

    gathered = gather(files.names, files.reading)
    try:
        data = gathered.join()
    except InputError:
        # What was understood is what the user needs in order to mend it.
        if gathered.series and not as_json:
            print(inventory("Series found", gathered.series, gathered.notes), flush=True)
        raise
    warn_if_seasonal(data.series[:20])
    emit(data, as_json, out, plot)
