from __future__ import annotations

from typing import Annotated

import typer

from saddlepath.cli.output import Json, emit


def command(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
    as_json: Json = False,
) -> None:
    """List the shipped models and data, or print one to edit."""
    from saddlepath.output.catalogue import Catalogue, Listing

    emit(Catalogue() if name is None else Listing(name), as_json)
