"""Filters that split a series y into a trend and a cycle c.

Hodrick-Prescott   minimise |c|² + λ |D(y - c)|², where D takes second differences
Baxter-King        a symmetric moving average of 2K + 1 terms, nearest to the ideal band pass
Hamilton           the residual of y(t) regressed on 1, y(t-h), …, y(t-h-p+1)
First differences  y(t) - y(t-1)

Time runs along the last axis, and any number of series may stand before it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from saddlepath.data.periods import PERIODS_A_YEAR
from saddlepath.errors import InputError, suggest
from saddlepath.interface import option, option_name, spelled

DEFAULT_LAMBDA = {"annual": 100.0, "quarterly": 1600.0, "monthly": 129600.0}
KINDS = ("hp", "bk", "hamilton", "diff", "none")
_ALIASES = {"baxter-king": "bk", "difference": "diff", "differences": "diff"}


def hp_cycle(y: np.ndarray, smoothing: float) -> np.ndarray:
    """The HP cycle, in linear time, for any λ from 0 to infinity (a linear trend).

    The usual system (I + λ D'D) τ = y has condition 16 λ, and is singular in the limit.
    This one has the square root of that condition at worst, and stays regular:

        α c - D'u = 0,    D c + u / (α λ) = D y,    α = max(λ^(-1/2), T^(-2)).

    With c and u interleaved it has three bands on each side of the diagonal.
    """
    from scipy.linalg import solve_banded

    T = y.shape[-1]
    if smoothing == 0 or T < 3:
        return np.zeros_like(y)
    alpha = max(smoothing**-0.5, T**-2.0)
    u = 2 * np.arange(T - 2) + 3
    bands = np.zeros((7, 2 * T))
    bands[3] = alpha
    bands[3, u] = 1 / (alpha * smoothing)
    for offset, weight in ((-3, 1.0), (-1, -2.0), (1, 1.0)):
        bands[3 - offset, u + offset] = weight
        bands[3 + offset, u] = -weight
    right = np.zeros((y.size // T, 2 * T))
    right[:, 3:-1:2] = np.diff(y.reshape(-1, T), 2)
    solved = solve_banded((3, 3), bands, right.T, overwrite_b=True, check_finite=False)
    return solved[::2].T.reshape(y.shape)


def _hamilton_cycle(y: np.ndarray, h: int, p: int) -> np.ndarray:
    past = sliding_window_view(y[..., :-h], p, axis=-1)
    past = past - past.mean(axis=-2, keepdims=True)
    future = y[..., h + p - 1 :, None]
    future = future - future.mean(axis=-2, keepdims=True)
    return (future - past @ (np.linalg.pinv(past, 1e-12) @ future))[..., 0]


def _by_span(rows: np.ndarray) -> Iterator[tuple[np.ndarray, int, int]]:
    """Groups of rows whose numbers start and stop at the same places."""
    known = ~np.isnan(rows)
    T = rows.shape[1]
    starts, stops = known.argmax(axis=1), T - known[:, ::-1].argmax(axis=1)
    keys = starts * (T + 1) + stops
    for key in np.unique(keys):
        yield keys == key, *divmod(int(key), T + 1)


@dataclass(frozen=True)
class Filter:
    """One filter with its settings. Build it with `Filter.named`."""

    kind: str
    smoothing: float
    band: tuple[float, float]
    K: int
    h: int
    p: int

    @classmethod
    def named(
        cls,
        kind: str = "hp",
        frequency: str = "quarterly",
        *,
        smoothing: float | None = None,
        band: tuple[float, float] | None = None,
    ) -> Filter:
        """The filter with the usual settings for the frequency, but for λ or the band given."""
        kind = _ALIASES.get(kind.lower(), kind.lower())
        if kind not in KINDS:
            raise InputError(f"there is no filter '{kind}'.", remedy=suggest(kind, KINDS))
        if frequency not in PERIODS_A_YEAR:
            raise InputError(
                f"'{frequency}' is not a frequency.", remedy=suggest(frequency, PERIODS_A_YEAR)
            )
        if smoothing is not None and kind != "hp":
            raise InputError(
                f"{option_name('--lambda')} belongs to the HP filter, not to '{kind}'.",
                remedy="Remove one of the two options.",
            )
        if smoothing is not None and not smoothing >= 0:
            raise InputError(
                f"{option_name('--lambda')} must be 0 or more (inf is a linear trend), not "
                f"{smoothing}."
            )
        if band is not None and kind != "bk":
            raise InputError(
                f"{option_name('--band')} belongs to the Baxter-King filter.",
                remedy=f"Add {option('--filter', 'bk')}.",
            )
        if band is not None and not 2 <= band[0] < band[1]:
            raise InputError(
                f"{option_name('--band')} takes the shortest and longest cycle, from 2 up, as in "
                f"{spelled('6:32', '(6, 32)')}."
            )
        year = PERIODS_A_YEAR[frequency]
        smoothing = DEFAULT_LAMBDA[frequency] if smoothing is None else float(smoothing)
        band = band or (max(2.0, 1.5 * year), 8.0 * year)
        return cls(kind, smoothing, band, K=3 * year, h=2 * year, p=year)

    @property
    def description(self) -> str:
        return {
            "hp": f"HP filter, λ = {self.smoothing:g}",
            "bk": f"Baxter-King filter, {self.band[0]:g} to {self.band[1]:g} periods, K = {self.K}",
            "hamilton": f"Hamilton filter, h = {self.h}, p = {self.p}",
            "diff": "first differences",
            "none": "no filter",
        }[self.kind]

    @property
    def lost(self) -> tuple[int, int]:
        """How many periods have no cycle, at the start and at the end."""
        losses = {"bk": (self.K, self.K), "hamilton": (self.h + self.p - 1, 0), "diff": (1, 0)}
        return losses.get(self.kind, (0, 0))

    @property
    def shortest(self) -> int:
        """The fewest periods that leave a cycle with moments."""
        return sum(self.lost) + 4 + (self.p if self.kind == "hamilton" else 0)

    def apply(self, series: ArrayLike) -> np.ndarray:
        """The cycles, in the shape of `series`, with NaN in the periods that are `lost`.

        A series may start or end with NaN: it is filtered on its own span.
        """
        y = np.asarray(series, dtype=float)
        if y.shape[-1] < self.shortest:
            raise self._too_short(y.shape[-1])
        rows = y.reshape(-1, y.shape[-1])
        cycles = np.full(rows.shape, np.nan)
        head, tail = self.lost
        for group, start, stop in _by_span(rows):
            if stop - start < self.shortest:
                raise self._too_short(stop - start)
            block = rows[group, start:stop]
            if not np.isfinite(block).all():
                raise InputError(
                    "a series to be filtered has a gap or an infinite value.",
                    remedy="Fill it in, or shorten the sample.",
                )
            cycle = self._cycle(block)
            # What rounding leaves of a pure trend must not pass for a cycle with correlations.
            cycle[np.ptp(cycle, axis=1) < 1e-12 * abs(block).max(axis=1)] = 0.0
            cycles[group, start + head : stop - tail] = cycle
        return cycles.reshape(y.shape)

    def squared_gain(self, frequencies: ArrayLike) -> np.ndarray | None:
        """The factor on a spectrum at each ω in radians, for an infinite sample.

        None for Hamilton's filter, whose weights depend on the series.
        """
        omega = np.asarray(frequencies, dtype=float)
        difference = 4 * np.sin(omega / 2) ** 2
        match self.kind:
            case "hp" if math.isinf(self.smoothing):
                return (difference > 0).astype(float)
            case "hp" if self.smoothing == 0:
                return np.zeros_like(omega)
            case "hp":
                return (difference**2 / (difference**2 + 1 / self.smoothing)) ** 2
            case "bk":
                lags = np.arange(-self.K, self.K + 1)
                return (np.cos(omega[..., None] * lags) @ self._weights()) ** 2
            case "diff":
                return difference
        return np.ones_like(omega) if self.kind == "none" else None

    def _cycle(self, y: np.ndarray) -> np.ndarray:
        match self.kind:
            case "hp":
                return hp_cycle(y, self.smoothing)
            case "bk":
                return sliding_window_view(y, 2 * self.K + 1, axis=-1) @ self._weights()
            case "hamilton":
                return _hamilton_cycle(y, self.h, self.p)
        return np.diff(y) if self.kind == "diff" else y.copy()

    def _weights(self) -> np.ndarray:
        """The ideal band pass cut at K, and shifted to sum to zero so that it removes trends."""
        lags = np.arange(-self.K, self.K + 1)
        high, low = (2 / length * np.sinc(2 * lags / length) for length in self.band)
        return high - low - (high - low).mean()

    def _too_short(self, periods: int) -> InputError:
        return InputError(
            f"{periods} periods are too few: at least {self.shortest} are needed "
            f"({self.description}).",
            remedy="Use a longer sample.",
        )
