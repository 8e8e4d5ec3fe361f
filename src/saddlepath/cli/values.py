"""From the text of an option to what the library takes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from saddlepath.errors import InputError

if TYPE_CHECKING:
    from saddlepath.data.dataset import Dataset

_OUTSIDE_BRACKETS = r",(?![^(\[]*[)\]])"
_BEFORE_A_NAME = r",(?![^(]*\))(?=\s*[^\W\d][\w.]*(?:\([^)]*\))?[-+\d]*\s*(?:=|,|$))"


def _items(
    texts: Iterable[str] | None, flag: str, comma: str, form: str, bare: bool = False
) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        for item in re.split(comma, text):
            name, equals, value = (part.strip() for part in item.partition("="))
            if not (name and (value or (bare and not equals))):
                decimal = comma is _OUTSIDE_BRACKETS and re.search(r"\d,\d", text)
                hint = "Write decimals with a point, not a decimal comma." if decimal else ""
                raise InputError(f"{flag} takes {form}, not '{text}'.", remedy=hint)
            if name in found:
                raise InputError(f"{flag} gives '{name}' twice.", remedy="Keep one.")
            found[name] = value
    return found


def pairs(texts: Iterable[str] | None, flag: str) -> dict[str, str]:
    """`a=1,b=2` from each use of a flag. Commas inside brackets belong to the value."""
    return _items(texts, flag, _OUTSIDE_BRACKETS, "name=value")


def named(texts: list[str] | None, flag: str, example: str, bare: bool = False) -> dict[str, str]:
    """As `pairs`, for values that hold commas. With `bare`, a name may have no value."""
    return _items(texts, flag, _BEFORE_A_NAME, f"names and values, as in {example}", bare)


def numbers(texts: Iterable[str] | None, flag: str) -> dict[str, float]:
    """As `pairs`, for values that are numbers or arithmetic such as 1/3."""
    from saddlepath.expressions.parser import parse_number

    return {name: parse_number(text, flag) for name, text in pairs(texts, flag).items()}


def names_of(text: str | None) -> set[str] | None:
    """`a,b`, or `none`."""
    return None if text is None else {name.strip() for name in text.split(",")} - {"none"}


def band_of(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.replace(",", ":").split(":"))
    except ValueError:
        raise InputError(
            f"--band takes two lengths in periods, as in 6:32, not '{text}'."
        ) from None
    return low, high


def logged(data: Dataset, no_log: bool, level: list[str] | None) -> list[str]:
    """The series that --no-log and --level leave in logs."""
    levels = {data.find(name).name for name in level or ()}
    return [name for name in data.names if not no_log and name not in levels]


def whole_numbers(text: str | None, flag: str) -> list[int] | None:
    """From 1,4,8, in which an item may be a range such as 1:4."""
    if text is None:
        return None
    items = [re.fullmatch(r"\s*([0-9]{1,5})(?::([0-9]{1,5}))?\s*", x) for x in text.split(",")]
    ranges = [range(int(x[1]), int(x[2] or x[1]) + 1) if x else () for x in items]
    if not all(ranges):
        raise InputError(f"{flag} takes whole numbers.", remedy="Write, say, 1,4,8 or 1:12.")
    return [number for numbers in ranges for number in numbers]
