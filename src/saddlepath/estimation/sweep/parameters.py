"""The names and the values of parameters that a user gives to a sweep or a match."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from saddlepath.errors import InputError, Place, suggest
from saddlepath.expressions.parser import parse_number
from saddlepath.expressions.spelling import canonical
from saddlepath.model import Model
from saddlepath.model.shock_parameters import shock_parameters

USE_A_POINT = "Write decimals with a point, not a decimal comma, as in 0.3,0.4 or 0.5:0.9:5."


def changeable(model: Model) -> list[str]:
    economy = model.economy
    return list({**economy.parameters, **economy.targets, **shock_parameters(economy)})


def parameter_names(model: Model, names: Iterable[Any], place: Place | None = None) -> list[str]:
    """The model's own spelling of each, once."""
    known, found = changeable(model), []
    for name in (canonical(str(name)).strip() for name in names):
        if name not in known:
            raise InputError(f"there is no parameter '{name}'.", place, remedy=suggest(name, known))
        if name in found:
            raise InputError(f"'{name}' is varied twice.", place, remedy="Keep one.")
        found.append(name)
    return found


def finite(value: Any, source: str) -> float:
    """A number, or arithmetic such as 1/3."""
    if isinstance(value, str):
        if re.search(r"\d,\d", value) and "(" not in value:
            raise InputError(f"{source}: '{value}' is not a number.", remedy=USE_A_POINT)
        return parse_number(value, source)
    if not (isinstance(value, Real) and abs(float(value)) < math.inf):
        raise InputError(
            f"{source}: {value!r:.40} is not a finite number.", remedy="Give one, such as 0.5."
        )
    return float(value)
