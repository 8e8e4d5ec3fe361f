from __future__ import annotations

from typing import Annotated

from saddlepath.cli.output import Json, emit
from saddlepath.cli.signatures import Argument


def command(
    name: Annotated[str | None, Argument(metavar="NAME", help="The example to print.")] = None,
    as_json: Json = False,
) -> None:
    """List the shipped models and data, or print one to edit."""
    from saddlepath.output.catalogue import Catalogue, Listing

    emit(Catalogue() if name is None else Listing(name), as_json)
