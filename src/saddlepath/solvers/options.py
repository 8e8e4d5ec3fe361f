"""The options of `solve`, checked once for every method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real

from saddlepath.errors import InputError


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the method."""

    tol: float | None = None
    max_iterations: int | None = None
    iterations: int | None = None
    trace: bool = False
    levels: bool | None = None
    interpolation: str | None = None
    # Whether a trace holds the tables of candidates, which cost more than the iterations.
    candidates_shown: bool = True

    def __post_init__(self) -> None:
        if self.tol is not None and not (isinstance(self.tol, Real) and 0 < self.tol < math.inf):
            raise InputError(f"tol is {self.tol}.", remedy="Give a positive number, such as 1e-8.")
        for name in ("max_iterations", "iterations"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) > 0):
                raise InputError(f"{name} is {value}.", remedy="Give a whole number, 1 or more.")
