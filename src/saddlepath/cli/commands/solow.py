from __future__ import annotations

import math
from typing import Annotated

from saddlepath.cli.data_options import DataFiles, takes_data
from saddlepath.cli.output import Json, Out, emit
from saddlepath.cli.signatures import Option


@takes_data
def command(
    files: DataFiles,
    theta: Annotated[float, Option(help="Capital's share of income.")],
    smoothing: Annotated[
        float, Option("--lambda", help="Remove an HP trend; inf is a linear one.")
    ] = math.inf,
    lag_capital: Annotated[
        bool, Option(help="Whether k is the stock at the end of each period.")
    ] = True,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Measure the Solow residual from series named y, k and n."""
    from saddlepath.data.solow import solow_residual

    found = solow_residual(files.read(), theta=theta, smoothing=smoothing, lag_capital=lag_capital)
    emit(found, as_json, out)
