from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.options import Data, Method, ModelName, Set, open_model
from saddlepath.cli.output import Json, Out, Plot, emit


def command(
    model: ModelName,
    form: Annotated[
        str, typer.Option(metavar="TEXT", help='The value function, such as "A + B*log(k)".')
    ],
    coefficients: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="By default, the names that the model does not know."),
    ] = None,
    method: Method = None,
    settings: Set = None,
    data: Data = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Guess and verify: solve for the coefficients of a value function."""
    from saddlepath.analysis.guess import guess

    subject = open_model(model, settings, None, data)
    emit(guess(subject, form, coefficients=coefficients, method=method), as_json, out, plot)
