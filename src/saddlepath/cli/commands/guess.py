from __future__ import annotations

from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json, Out, Plot, emit
from saddlepath.cli.signatures import Option


@takes_model
def command(
    source: ModelArgument,
    form: Annotated[
        str, Option(metavar="TEXT", help='The value function, such as "A + B*log(k)".')
    ],
    coefficients: Annotated[
        str | None,
        Option(metavar="A,B", help="By default, the names that the model does not know."),
    ] = None,
    method: options.Method = None,
    as_json: Json = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Guess and verify a formula for the value function."""
    from saddlepath.diagnostics.guess import guess

    emit(guess(source.model(), form, coefficients=coefficients, method=method), as_json, out, plot)
