"""The options that name a model, and the parsing of `name=value` lists."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from saddlepath.errors import InputError

if TYPE_CHECKING:
    from saddlepath.model import Model

ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .toml or .mod file, or an example's name.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. Repeatable."),
]
Macro = Annotated[
    list[str] | None,
    typer.Option("-D", metavar="NAME=VALUE", help="Set a macro variable of a .mod file."),
]
Data = Annotated[
    list[str] | None,
    typer.Option("--data", metavar="FILE", help="Data for targets that use mean(…). Repeatable."),
]
Method = Annotated[
    str | None,
    typer.Option(
        "--method",
        metavar="NAME",
        help="vfi, textbook, vfi-continuous, time-iteration, linear or second-order.",
    ),
]


def pairs(texts: Iterable[str] | None, flag: str) -> dict[str, str]:
    """`a=1,b=2` from each use of a flag. Commas inside brackets belong to the value."""
    found: dict[str, str] = {}
    for text in texts or ():
        for item in re.split(r",(?![^(\[]*[)\]])", text):
            name, equals, value = (part.strip() for part in item.partition("="))
            if not (name and equals and value):
                comma = " Write decimals with a point, not a decimal comma."
                hint = comma if re.search(r"\d,\d", text) else ""
                raise InputError(f"{flag} takes name=value, not '{text}'.{hint}")
            if name in found:
                raise InputError(f"{flag} gives '{name}' twice. Keep one.")
            found[name] = value
    return found


def numbers(texts: Iterable[str] | None, flag: str) -> dict[str, float]:
    """Like `pairs`, for values that are numbers or arithmetic such as 1/3."""
    from saddlepath.model.parser import parse_number

    return {name: parse_number(text, flag) for name, text in pairs(texts, flag).items()}


def open_model(
    name: str,
    settings: list[str] | None = None,
    macros: list[str] | None = None,
    data: list[str] | None = None,
) -> Model:
    from saddlepath.model import load

    model = load(name, macros=pairs(macros, "-D")).with_parameters(**pairs(settings, "--set"))
    return model.with_data(*data) if data else model
