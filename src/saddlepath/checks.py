"""Checks of arguments that many functions share."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import TypeVar

from saddlepath.errors import InputError, suggest
from saddlepath.interface import option_name

T = TypeVar("T")


def check_count(value: object, flag: str, least: int, most: int) -> None:
    """`flag` is the option as the command line writes it."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{option_name(flag)} takes a whole number from {least} to {most:,}, not {value}."
        )


def check_seed(seed: object) -> None:
    check_count(seed, "--seed", 0, 2**63)


def check_kind(given: object, kind: type, caller: str) -> None:
    """The usual slip is a file's name in place of what `load` makes of it."""
    if not isinstance(given, kind):
        raise InputError(
            f"{caller} takes a {kind.__name__}, not a {type(given).__name__}.",
            remedy="Get one from sp.load(…) or sp.Model.from_dict(…).",
        )


def look_up(name: str, known: Mapping[str, T], kind: str) -> T:
    if name not in known:
        raise InputError(f"there is no {kind} '{name}'.", remedy=suggest(str(name), known))
    return known[name]
