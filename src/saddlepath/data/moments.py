"""The standard table of business-cycle moments, for one sample or many at once.

For each series x, with output y: its standard deviation (n - 1), that relative to y's,
corr(x(t), x(t-1)), and corr(x(t+j), y(t)) for j from -L to L. Correlations are Pearson's,
and whatever involves two series uses the periods that both have.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from saddlepath.errors import InputError, suggest
from saddlepath.interface import option_name
from saddlepath.results import Table


@dataclass(frozen=True, eq=False)
class Moments:
    """`std`, `relative` and `autocorr` are (…, series); `corr` is (…, series, 2L + 1).

    Leading axes, if any, are replications. What is undefined is NaN.
    """

    names: tuple[str, ...]
    output: str
    std: np.ndarray
    relative: np.ndarray
    autocorr: np.ndarray
    corr: np.ndarray

    @property
    def shifts(self) -> range:
        """The j of corr(x(t+j), y(t)), along the last axis of `corr`."""
        lags = self.corr.shape[-1] // 2
        return range(-lags, lags + 1)

    @property
    def key(self) -> str:
        return f"Column t+j is the correlation of the series at t+j with {self.output} at t."

    def std_by_name(self) -> dict[str, float]:
        return dict(zip(self.names, self.std.tolist(), strict=True))

    def corr_by_name(self) -> dict[str, dict[int, float]]:
        rows = zip(self.names, self.corr.tolist(), strict=True)
        return {name: dict(zip(self.shifts, row, strict=True)) for name, row in rows}

    def across(self, statistic: Callable[[np.ndarray], np.ndarray]) -> Moments:
        """Each moment summarised over replications, as in `across(lambda a: a.mean(axis=0))`."""
        fields = ("std", "relative", "autocorr", "corr")
        summary: dict[str, Any] = {field: statistic(getattr(self, field)) for field in fields}
        return replace(self, **summary)

    def document(self) -> dict[str, Any]:
        """The JSON form, in fractions."""
        shifts = [str(j) for j in self.shifts]
        return {
            "std": dict(zip(self.names, self.std, strict=True)),
            "relative_std": dict(zip(self.names, self.relative, strict=True)),
            "autocorr": dict(zip(self.names, self.autocorr, strict=True)),
            "corr": {
                name: dict(zip(shifts, row, strict=True))
                for name, row in zip(self.names, self.corr, strict=True)
            },
        }

    def headings(self, percent: bool = True) -> list[str]:
        shifts = [f"t{j:+d}" if j else "t" for j in self.shifts]
        return ["s.d. %" if percent else "s.d.", "relative", "autocorr.", *shifts]

    def matrix(self, percent: bool = True) -> np.ndarray:
        """A row for each series, under `headings`."""
        std = self.std * (100 if percent else 1)
        return np.column_stack([std, self.relative, self.autocorr, self.corr])

    def table(self, title: str, note: str = "", *, percent: bool = True) -> Table:
        """The standard table. `note` states the units and the filter."""
        rows = zip(self.names, self.matrix(percent).tolist(), strict=True)
        return Table(
            title,
            ["", *self.headings(percent)],
            [[name, *row] for name, row in rows],
            f"{note}\n{self.key}".strip(),
            ".3f" if percent else ".4g",
        )


def _centred(x: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Deviations from the mean of the known periods; exactly 0 elsewhere, or if x is constant."""
    first = np.take_along_axis(x, known.argmax(axis=-1)[..., None], axis=-1)
    x = np.where(known, x - first, 0.0)
    return np.where(known, x - x.sum(axis=-1, keepdims=True) / known.sum(-1, keepdims=True), 0.0)


def _products(x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Σxx, Σxy and Σyy about the means, over n - 1, on the n periods that both have."""
    x, y = np.broadcast_arrays(x, y)
    known = ~(np.isnan(x) | np.isnan(y))
    x, y = _centred(x, known), _centred(y, known)
    n = known.sum(axis=-1)
    return [np.vecdot(a, b) / np.where(n > 2, n - 1, np.nan) for a, b in ((x, x), (x, y), (y, y))]


def _correlation(x: np.ndarray, y: np.ndarray, shift: int) -> np.ndarray:
    """corr(x(t + shift), y(t))."""
    T, ahead, behind = x.shape[-1], max(shift, 0), max(-shift, 0)
    xx, xy, yy = _products(x[..., ahead : T - behind], y[..., behind : T - ahead])
    return np.clip(xy / (np.sqrt(xx) * np.sqrt(yy)), -1, 1)


def output_among(names: Sequence[str], output: str | None) -> int:
    """Its index. By default it is y or Y, or else the first."""
    output = output or next(name for name in ("y", "Y", names[0]) if name in names)
    if output not in names:
        raise InputError(
            f"{option_name('--output')}: there is no '{output}'.", remedy=suggest(output, names)
        )
    return names.index(output)


def sample_moments(cycles: np.ndarray, names: Sequence[str], output: str, lags: int = 1) -> Moments:
    """The moments of `cycles`, shaped (…, series, time). NaN marks periods that a series lacks."""
    most = cycles.shape[-1] - 3
    if not 0 <= lags <= most:
        raise InputError(
            f"{option_name('--lags')} must be from 0 to {max(most, 0)} for this sample, not {lags}."
        )
    y = cycles[..., [output_among(names, output)], :]
    with np.errstate(all="ignore"):
        xx, _, yy = _products(cycles, y)
        return Moments(
            tuple(names),
            output,
            std=np.sqrt(_products(cycles, cycles)[0]),
            relative=np.where(yy > 0, np.sqrt(xx / yy), np.nan),
            autocorr=_correlation(cycles, cycles, 1),
            corr=np.stack([_correlation(cycles, y, j) for j in range(-lags, lags + 1)], axis=-1),
        )


def jackknife(
    cycles: np.ndarray, names: Sequence[str], output: str, lags: int
) -> tuple[Moments, float]:
    """The moments with each block of periods left out in turn (Künsch 1989), and a factor.

    Their covariance over the blocks, times the factor, estimates their sampling covariance.
    """
    count = cycles.shape[-1]
    length = min(round(2 * count ** (1 / 3)), count // 3)
    since = np.arange(count) - np.arange(0, count - length + 1, 1 + count // 400)[:, None]
    cut = np.where(((since >= 0) & (since < length))[:, None], np.nan, cycles)
    return sample_moments(cut, names, output, lags), (count - length) / length
