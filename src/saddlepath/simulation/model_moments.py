"""A model's moments as a result: the population's, and those of samples of a given length."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from saddlepath.data.filters import Filter
from saddlepath.data.moments import Moments
from saddlepath.data.spectrum import FREQUENCIES, sample_spectrum
from saddlepath.errors import InputError
from saddlepath.results import Table
from saddlepath.simulation.filtered_spectrum import FilteredSpectrum
from saddlepath.simulation.long_run_moments import cycles_of, long_simulation, measured
from saddlepath.simulation.model_series import ModelSeries

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class SmallSample:
    """The mean and the standard deviation of each sample moment, over the replications."""

    length: int
    replications: int
    mean: Moments
    spread: Moments


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelMoments(ModelSeries):
    """A model's business-cycle moments. `mean`, `std` and `corr` are by name."""

    # The columns of `shares`.
    shocks: tuple[str, ...]
    filter: Filter
    population: Moments
    # False if the population's moments are estimated from long simulations.
    exact: bool
    # In levels, and unfiltered.
    means: np.ndarray
    # (names, shocks): each shock's share of each variance. Only a linear rule has them.
    shares: np.ndarray | None
    # Of the variance decomposition of forecast errors.
    horizons: tuple[int, ...] = ()
    small_sample: SmallSample | None
    seed: int
    # Whether tables and JSON hold the spectral density.
    _with_spectrum: bool

    _figures = "cycles.of_moments"

    @property
    def mean(self) -> dict[str, float]:
        return dict(zip(self.names, self.means.tolist(), strict=True))

    @property
    def std(self) -> dict[str, float]:
        return self.population.std_by_name()

    @property
    def corr(self) -> dict[str, dict[int, float]]:
        """corr["c"][j] is the correlation of c at t + j with output at t."""
        return self.population.corr_by_name()

    @property
    def variance_decomposition(self) -> dict[str, dict[str, float]] | None:
        if self.shares is None:
            return None
        rows = zip(self.names, self.shares.tolist(), strict=True)
        return {name: dict(zip(self.shocks, row, strict=True)) for name, row in rows}

    @cached_property
    def conditional_variance_decomposition(self) -> dict[str, dict[int, dict[str, float]]] | None:
        """["y"][4]["z"] is the share of z in the variance of y's forecast error 4 periods ahead."""
        dynamics = self.solution.dynamics
        if not (self.horizons and dynamics.state_space):
            return None
        shares = dynamics.state_space.forecast_shares(self.horizons).tolist()
        return {
            name: {
                horizon: dict(zip(self.shocks, row, strict=True))
                for horizon, row in zip(self.horizons, rows, strict=True)
            }
            for name, rows in zip(dynamics.names, shares, strict=True)
        }

    def spectrum(self, frequencies: ArrayLike = FREQUENCIES) -> np.ndarray:
        """(names, frequencies in radians). Its integral over (-π, π) is the variance."""
        omega = np.atleast_1d(np.asarray(frequencies, dtype=float))
        if omega.ndim > 1 or not omega.size or not np.isfinite(omega).all():
            raise InputError("the frequencies are a list of numbers, in radians.")
        if self.exact and (space := self.solution.dynamics.state_space):
            return FilteredSpectrum(space, self.filter).density(omega)
        values = measured(long_simulation(self.solution, self.seed, None), self.units)
        head, tail = self.filter.lost
        cycles = cycles_of(values, self.filter)[..., head : values.shape[-1] - tail]
        return sample_spectrum(cycles, omega).mean(axis=0)

    def to_frame(self) -> pd.DataFrame:
        """The population's moments, in fractions."""
        return self._full_tables()[0].to_frame().set_index("variable")

    def _narrowed(self, moments: Moments) -> Moments:
        rows = [self.names.index(name) for name in self.shown]
        return replace(moments.across(lambda moment: moment[rows]), names=tuple(self.shown))

    def tables(self) -> list[Table]:
        title = f"{self.title}: population moments, {self.filter.description}"
        note = self._note(self.shown, opening="Means are in levels. The s.d. is in")
        table = self._narrowed(self.population).table(title, note, percent=self.percent)
        # A table has one number format, and means need more digits than correlations.
        means = {name: f"{mean:.6g}" if mean == mean else mean for name, mean in self.mean.items()}
        rows = [[name, means[name], *rest] for name, *rest in table.rows]
        tables = [replace(table, columns=["", "mean", *table.columns[1:]], rows=rows)]
        if self.shares is not None and len(self.shocks) > 1:
            tables.append(self._decomposition(self.shares))
        tables += self._by_horizon(self.shown, percent=True)
        if self.small_sample:
            tables.append(self._sampled(self.small_sample))
        if self._with_spectrum:
            tables.append(self._density(FREQUENCIES[::8], self.shown))
        return tables

    def _decomposition(self, shares: np.ndarray) -> Table:
        moving = np.flatnonzero(np.nan_to_num(shares).any(axis=0)).tolist()
        rows = [[x, *(100 * shares[self.names.index(x), moving]).tolist()] for x in self.shown]
        note = "In percent of each variance. Correlated shocks count in the order declared."
        columns = ["", *(self.shocks[i] for i in moving)]
        return Table("Variance decomposition", columns, rows, note, ".2f")

    def _by_horizon(self, names: Sequence[str], percent: bool) -> list[Table]:
        if not (shares := self.conditional_variance_decomposition):
            return []
        rows = [
            [name, horizon, *(share * (100 if percent else 1) for share in row.values())]
            for name in names
            for horizon, row in shares[name].items()
        ]
        title, columns = "Variance decomposition by horizon", ["variable", "horizon", *self.shocks]
        note = (
            "In percent of the variance of the forecast error, unfiltered and to the first order. "
            "Horizon 1 is the impact. Correlated shocks count in the order declared."
        )
        return [
            Table(title, columns, rows, note, ".2f") if percent else Table(title, columns, rows)
        ]

    def _sampled(self, sample: SmallSample) -> Table:
        mean, spread = (
            self._narrowed(m).matrix(self.percent) for m in (sample.mean, sample.spread)
        )
        form = ".3f" if self.percent else ".4g"

        def cell(mean: float, spread: float) -> str:
            return "n/a" if np.isnan(mean) else f"{mean:{form}} ({spread:{form}})"

        rows = [[x, *map(cell, a, b)] for x, a, b in zip(self.shown, mean, spread, strict=True)]
        title = f"Samples of {sample.length:,} periods, {self.filter.description}"
        note = (
            f"Means over {sample.replications:,} replications (seed {self.seed}), with their "
            "standard deviations in brackets. Units as above."
        )
        return Table(title, ["", *sample.mean.headings(self.percent)], rows, note)

    def _density(self, omega: np.ndarray, names: list[str]) -> Table:
        density = self.spectrum(omega)[[self.names.index(name) for name in names]]
        lengths = [2 * np.pi / w if w else None for w in omega]
        rows = [list(row) for row in zip(omega, lengths, *density, strict=True)]
        note = "In squared fractions. The integral over (-π, π) is the variance."
        return Table("Spectral density", ["frequency", "periods", *names], rows, note, ".4g")

    def _full_tables(self) -> list[Table]:
        headings = self.population.headings(percent=False)
        columns, blocks = ["mean", *headings], [self.means, self.population.matrix(percent=False)]
        if self.shares is not None:
            columns += [f"share of {shock}" for shock in self.shocks]
            blocks.append(self.shares)
        if sample := self.small_sample:
            columns += [f"{kind} of sample {x}" for kind in ("mean", "s.d.") for x in headings]
            blocks += [sample.mean.matrix(percent=False), sample.spread.matrix(percent=False)]
        numbers = zip(self.names, np.column_stack(blocks).tolist(), strict=True)
        rows = [[name, self.units[name], *row] for name, row in numbers]
        density = [self._density(FREQUENCIES, list(self.names))] if self._with_spectrum else []
        main = Table(self.title, ["variable", "units", *columns], rows)
        return [main, *self._by_horizon(self.names, percent=False), *density]

    def _document(self) -> dict[str, Any]:
        document = {
            **self._common(),
            "filter": self.filter.kind,
            "lambda": self.filter.smoothing if self.filter.kind == "hp" else None,
            "output": self.population.output,
            "exact": self.exact,
            "mean": self.mean,
            **self.population.document(),
            "variance_decomposition": self.variance_decomposition,
        }
        if self.horizons:
            document["conditional_variance_decomposition"] = self.conditional_variance_decomposition
        if sample := self.small_sample:
            sizes = {"length": sample.length, "replications": sample.replications}
            moments = {"mean": sample.mean.document(), "spread": sample.spread.document()}
            document["small_sample"] = {**sizes, "seed": self.seed, **moments}
        if self._with_spectrum:
            density = dict(zip(self.names, self.spectrum(), strict=True))
            document["spectrum"] = {"frequencies": FREQUENCIES, "density": density}
        return document
