"""The points of a sweep: the product of a table and of ranges, the last varying fastest."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from saddlepath.errors import InputError, suggest, warn
from saddlepath.estimation.sweep.parameters import USE_A_POINT, changeable, finite, parameter_names
from saddlepath.interface import option_name, spelled
from saddlepath.model import Model

MAX_POINTS = 100_000


def points_of(
    model: Model, vary: Mapping[str, Any] | None, table: Any
) -> tuple[tuple[str, ...], np.ndarray]:
    """The names, and an array with a row for each point."""
    if not isinstance(vary, Mapping | None):
        raise InputError(
            'vary takes a dict, such as {"psi": "0.5:0.9:5", "theta": [0.3, 0.4]}.',
            remedy="A table goes in points=.",
        )
    names: list[str] = []
    vary, blocks = vary or {}, []
    if table is not None:
        from saddlepath.estimation.sweep.point_table import read_points

        names, rows = read_points(model, table)
        blocks.append(rows)
    elif not vary:
        raise InputError(
            "there is nothing to vary.",
            remedy=f"Add, say, {spelled('--vary NAME=0.5:0.9:5', 'vary=dict(NAME=[0.5, 0.9])')} or "
            f"{spelled('--points FILE', 'points=FILE')}. {suggest('', changeable(model))}",
        )
    names = parameter_names(model, [*names, *vary])
    for name, given in zip(names[len(names) - len(vary) :], vary.values(), strict=True):
        blocks.append(np.array(_values(name, given, model.parameters.get(name)))[:, None])
    _check_count(math.prod(map(len, blocks)))
    picks = np.indices([len(block) for block in blocks]).reshape(len(blocks), -1)
    return tuple(names), np.hstack([b[pick] for b, pick in zip(blocks, picks, strict=True)]) + 0.0


def _check_count(count: float) -> None:
    if count > MAX_POINTS:
        size = f"{count:,.0f}" if count < 1e15 else "too many"
        raise InputError(
            f"that makes {size} points, over the limit of {MAX_POINTS:,}.",
            remedy="Use fewer, or split the sweep.",
        )


def _values(name: str, given: Any, own: float | None) -> list[float]:
    source = f"{option_name('--vary')} {name}"
    if isinstance(given, str):
        _check_commas(given, source, own)
        items = re.split(r",(?![^(]*\))", given.strip().removeprefix("[").removesuffix("]"))
        values: list[float] = []
        for item in items:
            if not item.strip():
                raise InputError(
                    f"{source}: '{given}' lacks a value.", remedy="Write, say, 0.3,0.4."
                )
            values += _range(item, source) if ":" in item else [finite(item, source)]
            _check_count(len(values))
        return values
    values = []
    for value in given if np.iterable(given) else [given]:
        values.append(finite(value, source))
        _check_count(len(values))
    if not values:
        raise InputError(f"{source} has no values.", remedy="Give at least one.")
    return values


def _check_commas(text: str, source: str, own: float | None) -> None:
    """Refuses what can only be decimal commas, and warns of what may be."""
    if "." in text or not re.search(r"\d,\d", text):
        if ";" in text:
            raise InputError(f"{source}: separate the values by commas, as in 0.3,0.4.")
        return
    items = text.strip().split(",")
    whole = all(re.fullmatch(r"-?\d+", item) for item in items)
    repeated = whole and len(items) % 2 == 0 and len(set(items)) < len(items)
    # 0,025 or 0,3;0,4 or 0,3, 0,4 or 0,5:0,9:5
    marked = re.search(r",0\d|;|\d,?\s+-?\d|\d,\d+:-?\d+(,\d+)?:|:-?\d+,\d+:", text)
    if repeated or marked:
        raise InputError(f"{source}: '{text}' seems to hold decimal commas.", remedy=USE_A_POINT)
    fractional = own is None or not float(own).is_integer()
    if whole and len(items) == 2 and items != ["0", "1"] and (fractional or items[0] == "0"):
        warn(f"{source}={text} is read as the 2 values {', '.join(items)}.", remedy=USE_A_POINT)


def _range(text: str, source: str) -> list[float]:
    parts = text.split(":")
    numbers = [finite(part, source) for part in parts] if len(parts) == 3 and all(parts) else []
    if not numbers or not numbers[2].is_integer() or numbers[2] < 1:
        raise InputError(
            f"{source}: a range is FIRST:LAST:COUNT, with a number of points and not a step, as in "
            "0.5:0.9:5.",
            remedy=f"'{text}' is not one.",
        )
    _check_count(count := int(numbers[2]))
    # In decimals, so that 0.1:0.5:5 holds 0.3, and not 0.30000000000000004.
    first, last = (Fraction(repr(x)) for x in numbers[:2])
    if (count == 1) != (first == last):
        raise InputError(
            f"{source}: '{text}' asks for {count} point{'s' * (count != 1)} from {parts[0]} to "
            f"{parts[1]}.",
            remedy="A range is FIRST:LAST:COUNT, as in 0.5:0.9:5.",
        )
    # MATLAB writes first:step:last. A range that runs down, or has two points, may be that.
    steps = (count - first) / last if last else Fraction()
    if steps >= 1 and (last < first or (count == 2 and steps.denominator == 1)):
        end = float(first + int(steps) * last)
        warn(
            f"{source}={text} is read as {count} points from {parts[0]} to {parts[1]}, and not as "
            f"MATLAB's steps of {parts[1]}.",
            remedy=f"For that step, write {parts[0]}:{end:.12g}:{int(steps) + 1}.",
        )
    return [float(first + (last - first) * i / max(count - 1, 1)) for i in range(count)]
