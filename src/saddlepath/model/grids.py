"""Grids: a list of points, or min + (max - min)*u^curvature for evenly spaced u."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from saddlepath.errors import InputError, Place
from saddlepath.expressions.evaluate import Values, count, number
from saddlepath.expressions.graph import Expr

MAX_POINTS = 5_000_000


@dataclass(frozen=True)
class Grid:
    """`parts` are the points if `listed`, and otherwise min, max, points and curvature."""

    name: str
    parts: tuple[Expr, ...]
    listed: bool
    place: Place | None = None

    def points(self, values: Values) -> np.ndarray:
        """`values` holds the parameters, and any ss(…) that the grid uses."""
        what = f"the grid for {self.name}"
        if self.listed:
            nodes = np.array(
                [number(p, values, f"a point of {what}", self.place) for p in self.parts]
            )
        else:
            nodes = self._spaced(values, what)
        if (falls := np.flatnonzero(nodes[1:] <= nodes[:-1])).size:
            a, b = nodes[falls[0] : falls[0] + 2]
            remedy = "Sort it, without repeats." if self.listed else "Lower curvature or points."
            raise InputError(
                f"{what} must be increasing, but {b:g} follows {a:g}.", self.place, remedy=remedy
            )
        return nodes

    def _spaced(self, values: Values, what: str) -> np.ndarray:
        low, high, curvature = (
            number(self.parts[i], values, f"{key} in {what}", self.place)
            for i, key in ((0, "min"), (1, "max"), (3, "curvature"))
        )
        size = count(self.parts[2], values, f"points in {what}", self.place, MAX_POINTS)
        if not (0 < high - low < np.inf and size > 1 and curvature > 0):
            raise InputError(
                f"{what} has min = {low:g}, max = {high:g}, points = {size} and curvature = "
                f"{curvature:g}.",
                self.place,
                remedy="It needs min < max, 2 or more points, and a positive curvature.",
            )
        if curvature == 1:
            # This form gives whole numbers exactly, which inventory problems need.
            nodes = np.linspace(low, high, size)
        else:
            nodes = low + (high - low) * np.linspace(0, 1, size) ** curvature
        # A node that is meant to be zero is so exactly.
        if low < 0 < high:
            nodes[abs(nodes) < 1e-14 * (high - low)] = 0.0
        return nodes
