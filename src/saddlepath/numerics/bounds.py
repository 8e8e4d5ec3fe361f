"""A change of variables from a box to the whole space: a log for one bound, a logit for two."""

from __future__ import annotations

import numpy as np


class BoxTransform:
    """x is in the box and u is free. Both have their entries on the last axis."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray, scales: np.ndarray) -> None:
        """`scales` are the units of the entries that have no bound."""
        self.lower, self.upper, self._scales = lower, upper, scales
        below, above = np.isfinite(lower), np.isfinite(upper)
        self.bounded, self._both = below | above, below & above
        self._end = np.where(below, lower, np.where(above, upper, 0.0))
        self._width = np.where(self._both, upper - lower, np.where(below, 1.0, -1.0))

    def inside(self, u: np.ndarray) -> np.ndarray:
        growth = np.exp(np.minimum(u, 700.0))
        x = self._end + self._width * (growth / (1 + self._both * growth))
        return np.where(self.bounded, x, u * self._scales)

    def free(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            rest = np.where(self._both, self.upper - x, self._width)
            return np.where(self.bounded, np.log((x - self._end) / rest), x / self._scales)

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """dx/du, which is zero on a bound."""
        share = np.where(self._both, (self.upper - x) / self._width, 1.0)
        return np.where(self.bounded, (x - self._end) * share, self._scales)

    def off_bounds(self, x: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """x, moved to at least these distances from the bounds."""
        margins = np.minimum(margins, (self.upper - self.lower) / 2)
        return x.clip(self.lower + margins, self.upper - margins)
