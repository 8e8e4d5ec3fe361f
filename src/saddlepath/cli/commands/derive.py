from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.data_options import DataFiles, MoreFiles, Reading, dataset, reads_data
from saddlepath.cli.options import Macro, ModelName, Set, open_model
from saddlepath.cli.output import Json, Out, emit


@reads_data
def command(
    model: ModelName,
    reading: Reading,
    more: MoreFiles = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX document.")] = False,
    levels: Annotated[bool, typer.Option("--levels", help="Linearise with no logs.")] = False,
    settings: Set = None,
    macros: Macro = None,
    data: DataFiles = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Show the Lagrangian, the optimality conditions, and their log-linear form."""
    from saddlepath.present.derivation import derive

    opened, found = open_model(model, settings, macros), dataset(data, more, reading)
    result = derive(opened if found is None else opened.with_data(found), levels=levels or None)
    if latex and not as_json:
        print(result.to_latex(), end="")
        if out is not None:
            result.save(out)
    else:
        emit(result, as_json, out)
