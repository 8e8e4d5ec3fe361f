"""The options that irf, simulate and moments share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from saddlepath.cli.options import open_model
from saddlepath.errors import InputError

if TYPE_CHECKING:
    from saddlepath.model import Model
    from saddlepath.solvers.solution import Solution

Subject = Annotated[
    str,
    typer.Argument(
        metavar="MODEL", help="A .toml or .mod file, an example's name, or a saved .npz solution."
    ),
]
From = Annotated[
    list[str] | None,
    typer.Option("--from", metavar="k=0.1,z=0", help="Start here; k is the inherited stock."),
]
Levels = Annotated[
    bool | None,
    typer.Option("--levels/--logs", help="No logs; or logs where the steady state is positive."),
]


def open_subject(
    name: str, settings: list[str] | None, macros: list[str] | None, data: list[str] | None
) -> Model | Solution:
    if not name.lower().endswith(".npz"):
        return open_model(name, settings, macros, data)
    if settings or macros or data:
        raise InputError("a saved solution is used as it is. To change it, give the model.")
    from saddlepath.solvers.storage import load_solution

    return load_solution(name)
