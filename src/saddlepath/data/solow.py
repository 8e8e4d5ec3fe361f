"""The Solow residual, and the AR(1) that calibrates a technology shock to it.

    a(t) = ln y(t) - θ ln k(t-1) - (1 - θ) ln n(t)
    z(t) = a(t) - trend,        z(t) = ρ z(t-1) + e(t)

Capital is dated as in a model file, at the end of the period. ρ is estimated by OLS, and σ is the
standard deviation of e, corrected for that one degree of freedom.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from saddlepath.data import observed
from saddlepath.data.dataset import read_data
from saddlepath.data.filters import Filter
from saddlepath.errors import InputError, warn
from saddlepath.interface import option, option_name
from saddlepath.results import Result, Table

_SHORTEST = 8


@dataclass(frozen=True, repr=False, eq=False)
class SolowResidual(Result):
    """`residual` is a and `z` its deviation from trend, over `periods`, in logs."""

    theta: float
    rho: float
    rho_error: float
    sigma: float
    frequency: str
    trend: str
    periods: list[str]
    residual: np.ndarray
    z: np.ndarray

    _figures = "cycles.of_residual"

    def tables(self) -> list[Table]:
        rows = [
            ["rho", self.rho, f"persistence; its standard error is {self.rho_error:.3f}"],
            ["sigma", self.sigma, "standard deviation of the innovation, as a fraction"],
        ]
        title = f"Solow residual, {self.periods[0]} to {self.periods[-1]}, theta = {self.theta:g}"
        note = f"Logs, less {self.trend}. They suit a shock in a model of {self.frequency} periods."
        return [Table(title, ["", "", ""], rows, note, ".4f")]

    def _full_tables(self) -> list[Table]:
        rows = list(zip(self.periods, self.residual, self.z, strict=True))
        return [*self.tables(), Table("Solow residual", ["period", "residual", "z"], rows)]

    def _document(self) -> dict[str, Any]:
        return {**vars(self), "n_obs": len(self.periods)}


def solow_residual(
    *sources: Any,
    theta: float,
    smoothing: float = math.inf,
    lag_capital: bool = True,
    **options: Any,
) -> SolowResidual:
    """Measure the Solow residual, and fit an AR(1) to it.

    Parameters
    ----------
    *sources, **options
        Data with series named y, k and n, as for `read_data`.
    theta : float
        Capital's share of income.
    smoothing : float
        The λ of the HP trend that is removed. The default gives a linear trend.
    lag_capital : bool
        False if the data give the stock at the start of each period.

    Returns
    -------
    SolowResidual
        The persistence `rho`, the innovation's `sigma`, the `residual`, and its detrended part
        `z`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> 0.8 < sp.solow_residual("brazil", theta=0.35).rho < 1.05
    True
    """
    if not 0 <= theta <= 1:
        raise InputError(
            f"{option_name('--theta')} is capital's share, from 0 to 1, and not {theta}."
        )
    data = read_data(*sources, **options)
    trend = Filter.named("hp", data.frequency, smoothing=smoothing)
    y, k, n = (data.find(name) for name in "ykn")
    lag = int(lag_capital)
    y, k, n = observed.common([y, replace(k, start=k.start + lag), n])
    series = (y, replace(k, start=k.start - lag), n)
    for gap in filter(None, (one.gap() for one in series)):
        raise gap
    if len(y.values) < _SHORTEST:
        raise InputError(
            f"y, k and n share only {y.span}.", remedy=f"At least {_SHORTEST} periods are needed."
        )
    logs = [observed.logged(one, "Give it in levels, or cut the sample.") for one in series]
    observed.warn_if_seasonal(series)
    residual = logs[0] - theta * logs[1] - (1 - theta) * logs[2]
    z = trend.apply(residual)
    if not (spread := z[:-1] @ z[:-1]):
        raise InputError(
            "the residual does not move about its trend.",
            remedy=f"Check the series and {option('--lambda')}.",
        )
    rho = float(z[1:] @ z[:-1] / spread)
    sigma = float(np.linalg.norm(z[1:] - rho * z[:-1]) / math.sqrt(len(z) - 2))
    if abs(rho) >= 1:
        warn(
            f"rho is {rho:.3f}, but a stationary shock has rho below 1.",
            remedy=f"Shorten the sample, or add {option('--lambda')}.",
        )
    removed = "a linear trend" if math.isinf(smoothing) else f"the trend of the {trend.description}"
    periods = [y.period(i) for i in range(len(z))]
    error = sigma / math.sqrt(spread)
    return SolowResidual(theta, rho, error, sigma, data.frequency, removed, periods, residual, z)
