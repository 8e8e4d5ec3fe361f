"""The options that sweep and match share."""

from __future__ import annotations

import re
from typing import Annotated

import typer

from saddlepath.errors import InputError

Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Start N worker processes here.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
]
FilterName = Annotated[
    str | None,
    typer.Option("--filter", metavar="NAME", help="hp (the default), bk, hamilton, diff or none."),
]
Length = Annotated[
    int | None,
    typer.Option("--length", help="Average the moments over samples of this many periods."),
]
Replications = Annotated[int | None, typer.Option("--replications", help="How many samples (500).")]


def named(texts: list[str] | None, flag: str, example: str, bare: bool = False) -> dict[str, str]:
    """As `pairs`, for values that hold commas. With `bare`, a name may have no value."""
    found: dict[str, str] = {}
    for text in texts or ():
        # A comma parts two items only if a name follows it.
        for item in re.split(
            r",(?![^(]*\))(?=\s*[^\W\d][\w.]*(?:\([^)]*\))?[-+\d]*\s*(?:=|,|$))", text
        ):
            name, equals, value = (part.strip() for part in item.partition("="))
            if not (name and (value or (bare and not equals))):
                raise InputError(f"{flag} takes, say, {example}, and not '{text}'.")
            if name in found:
                raise InputError(f"{flag} gives '{name}' twice. Keep one.")
            found[name] = value
    return found
