"""What is measured on cycles, alike for the data and for a model's simulated samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.checks import check_count, check_seed
from saddlepath.data.moments import Moments, sample_moments
from saddlepath.data.spectrum import sample_spectrum
from saddlepath.data.var import bootstrap_responses, shortest_sample, var_response
from saddlepath.errors import InputError, Message, warn
from saddlepath.interface import option
from saddlepath.progress import progress
from saddlepath.text import Text

COVERAGE = 0.9
_USUAL_VAR_LAGS = 2


def central_band(draws: np.ndarray) -> np.ndarray:
    """The lower and upper ends of the central interval, over the first axis."""
    return np.quantile(draws, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2], axis=0)


@dataclass(frozen=True, eq=False)
class Facts:
    """`var_irf` is (…, series, periods), and `spectrum` is (…, series, frequencies)."""

    moments: Moments
    var_irf: np.ndarray
    spectrum: np.ndarray

    def across(self, statistic: Callable[[np.ndarray], np.ndarray]) -> Facts:
        moments = self.moments.across(statistic)
        return Facts(moments, statistic(self.var_irf), statistic(self.spectrum))

    def document(self) -> dict[str, Any]:
        names = self.moments.names
        return {
            **self.moments.document(),
            "var_irf": dict(zip(names, self.var_irf, strict=True)),
            "spectrum": dict(zip(names, self.spectrum, strict=True)),
        }


@dataclass(frozen=True)
class FactSettings:
    """The settings. Cycles are (…, series, time), with NaN in the periods that a series lacks."""

    names: Sequence[str]
    output: str
    lags: int
    var_lags: int
    periods: int

    @classmethod
    def checked(
        cls,
        cycles: np.ndarray,
        names: Sequence[str],
        output: str,
        lags: int,
        var_lags: int | None,
        periods: int,
    ) -> FactSettings:
        """A sample too short for the VAR is an error only if its lags were asked for."""
        check_count(lags, "--lags", 0, 100)
        check_count(periods, "--periods", 1, 1000)
        order = _USUAL_VAR_LAGS if var_lags is None else var_lags
        check_count(order, "--var-lags", 1, 36)
        settings = cls(names, output, lags, order, periods)
        shared, name = min((settings._pair(cycles, i)[0].shape[-1], n) for i, n in enumerate(names))
        if shared < shortest_sample(order):
            message = Message(
                Text(
                    "'{name}' has {shared} periods of cycle beside output, and a VAR with {order} "
                    "lags needs {shortest_sample}.",
                    name=name,
                    shared=shared,
                    order=order,
                    shortest_sample=shortest_sample(order),
                ),
                Text(
                    "Lower {var_lags_option}, or lengthen the sample.",
                    var_lags_option=option("--var-lags"),
                ),
            )
            if var_lags is not None:
                raise InputError(message)
            warn(message)
        return settings

    def _pair(self, cycles: np.ndarray, i: int) -> tuple[np.ndarray, np.ndarray]:
        y, x = cycles[..., self.names.index(self.output), :], cycles[..., i, :]
        shared = _known(x + y)
        return y[..., shared], x[..., shared]

    def measure(self, cycles: np.ndarray) -> Facts:
        responses = np.full((*cycles.shape[:-1], self.periods), np.nan)
        spectra = []
        for i in range(len(self.names)):
            y, x = self._pair(cycles, i)
            if y.shape[-1] >= shortest_sample(self.var_lags):
                responses[..., i, :] = var_response(y, x, self.var_lags, self.periods)
            spectra.append(sample_spectrum(cycles[..., i, _known(cycles[..., i, :])]))
        moments = sample_moments(cycles, self.names, self.output, self.lags)
        return Facts(moments, responses, np.stack(spectra, axis=-2))

    def bootstrap(self, cycles: np.ndarray, draws: int, seed: int) -> np.ndarray:
        """(2, series, periods): the band around each response of one sample."""
        check_count(draws, "--draws", 0, 20_000)
        check_seed(seed)
        bands = np.full((2, len(self.names), self.periods), np.nan)
        with progress("Bootstrapping") as report:
            for i in range(len(self.names)):
                y, x = self._pair(cycles, i)
                if draws and len(y) >= shortest_sample(self.var_lags):
                    # Each series has the same draws, so that its band is its own affair.
                    rng = np.random.default_rng(seed)
                    found = bootstrap_responses(y, x, self.var_lags, self.periods, draws, rng)
                    found = found[np.isfinite(found).all(axis=1)]
                    bands[:, i] = central_band(found) if len(found) else np.nan
                report((i + 1) / len(self.names))
        return bands


def _known(x: np.ndarray) -> np.ndarray:
    return ~np.isnan(x.reshape(-1, x.shape[-1])[0])
