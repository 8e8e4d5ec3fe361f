"""The result of `cycle`, and the tables that it shares with a comparison."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from saddlepath.data import published
from saddlepath.data.dataset import Dataset
from saddlepath.data.facts import COVERAGE, FactSettings
from saddlepath.data.filters import Filter
from saddlepath.data.moments import Moments
from saddlepath.data.periods import PERIODS_A_YEAR
from saddlepath.data.reader.cells import brief, shown
from saddlepath.data.spectrum import FREQUENCIES
from saddlepath.errors import InputError, suggest
from saddlepath.interface import option
from saddlepath.results import Result, Table

_SHOWN_HORIZONS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 20, 30, 40)


@dataclass(frozen=True, repr=False, eq=False)
class Cycle(Result):
    """Arrays have a row for each of `names`, in logs where `logs` says so, and not in percent.

    `observed`, `trend` and `cycle` run over `periods`; `var_irf` over horizons from the impact;
    `spectrum` over `frequencies`, in radians. `var_band` is (lower, upper), each like `var_irf`.
    """

    data: Dataset
    filter: Filter
    measurement: FactSettings
    logs: tuple[bool, ...]
    observed: np.ndarray
    cycle: np.ndarray
    moments: Moments
    var_irf: np.ndarray
    var_band: np.ndarray
    spectrum: np.ndarray

    _figures = "cycles.of_cycle"

    @property
    def names(self) -> tuple[str, ...]:
        return self.data.names

    @property
    def output(self) -> str:
        return self.moments.output

    @property
    def periods(self) -> list[str]:
        return self.data.periods

    @property
    def trend(self) -> np.ndarray:
        return self.observed - self.cycle

    @property
    def frequencies(self) -> np.ndarray:
        return FREQUENCIES.copy()

    @property
    def std(self) -> dict[str, float]:
        return self.moments.std_by_name()

    @property
    def corr(self) -> dict[str, dict[int, float]]:
        """corr["c"][-1] is the correlation of c at t-1 with output at t."""
        return self.moments.corr_by_name()

    @property
    def percent(self) -> bool:
        """Whether tables multiply by 100."""
        return any(self.logs)

    def to_frame(self, part: str = "cycle") -> Any:
        """The "cycle", the "trend" or the "observed" series, as a pandas frame."""
        if part not in (parts := ("cycle", "trend", "observed")):
            raise InputError(f"there is no '{part}'.", remedy=suggest(part, parts))
        frame = self.data.to_frame()
        frame[:] = getattr(self, part).T
        return frame

    def sample_note(self) -> str:
        """The units, the filter, and any series that is shorter than the rest."""
        levels = [
            shown(name, 30) for name, log in zip(self.names, self.logs, strict=True) if not log
        ]
        units = "Logs" if self.percent else "Levels, in the data's own units"
        if levels and self.percent:
            units += f", but 100 × the level for {', '.join(levels)}"
        series = self.data.series
        short = [s for s in series if len(s.values) < len(self.periods)]
        spans = "; ".join(f"{shown(s.name, 30)} {s.span}" for s in short[:8])
        own = (
            f"\nEach series is on its own span ({option('--common-span')} cuts them alike): "
            f"{spans}."
        )
        return f"{units}; {self.filter.description}." + own * bool(short)

    def tables(self) -> list[Table]:
        names = tuple(map(brief, self.names))
        return [
            self._standard(replace(self.moments, names=names, output=brief(self.output))),
            self._responses(horizons(self.var_irf.shape[-1])),
            share_table(self, {"": self.spectrum}),
            *published.tables_for(self.data),
        ]

    def _full_tables(self) -> list[Table]:
        parts = {"observed": self.observed, "trend": self.trend, "cycle": self.cycle}
        heads = [f"{name} {part}" for name in self.names for part in parts]
        columns = np.stack(list(parts.values()), axis=1).reshape(len(heads), -1)
        rows = [
            [period, *row] for period, row in zip(self.periods, columns.T.tolist(), strict=True)
        ]
        spectra = np.vstack([FREQUENCIES, self.spectrum]).T.tolist()
        return [
            self._standard(self.moments),
            self._responses(range(self.var_irf.shape[-1])),
            Table("Trends and cycles", ["period", *heads], rows),
            Table("Spectra", ["frequency", *self.names], spectra),
        ]

    def _standard(self, moments: Moments) -> Table:
        length = f"{len(self.periods)} {self.data.frequency} periods"
        title = f"Business-cycle facts, {self.data.span} ({length})"
        return moments.table(title, self.sample_note(), percent=self.percent)

    def _responses(self, shown_horizons: Sequence[int]) -> Table:
        parts = {"response": self.var_irf, "lower": self.var_band[0], "upper": self.var_band[1]}
        return response_table(
            self,
            {part: values for part, values in parts.items() if np.isfinite(values).any()},
            shown_horizons,
            f"Lower and upper bound a {COVERAGE:.0%} bootstrap band.",
        )

    def _document(self) -> dict[str, Any]:
        def named(values: Any) -> dict[str, Any]:
            return dict(zip(self.names, values, strict=True))

        about = {k: v for k, v in self.data._document().items() if k != "series"}
        return {
            **about,
            "output": self.output,
            "filter": self.filter.description,
            "units": named(["log" if log else "level" for log in self.logs]),
            **self.moments.document(),
            "var_lags": self.measurement.var_lags,
            "var_irf": named(self.var_irf),
            "var_band": {"lower": named(self.var_band[0]), "upper": named(self.var_band[1])},
            "coverage": COVERAGE,
            "frequencies": FREQUENCIES,
            "spectrum": named(self.spectrum),
            "trend": named(self.trend),
            "cycle": named(self.cycle),
            **published.document_for(self.data),
        }


def share_table(facts: Cycle, spectra: Mapping[str, np.ndarray]) -> Table:
    """The percent of each spectrum's area that lies in each range of cycle lengths."""
    frequency = facts.data.frequency
    years = (8, 4) if frequency == "annual" else (8, 4, 1.5)
    edges = [0, *(2 * np.pi / (length * PERIODS_A_YEAR[frequency]) for length in years), np.pi]
    heads = ["over 8 years", "4 to 8", *["1.5 to 4"] * (len(years) - 2), f"under {years[-1]}"]
    rows = []
    for i, name in enumerate(facts.names):
        for side, spectrum in spectra.items():
            area = np.cumsum([0, *(spectrum[i, 1:] + spectrum[i, :-1])])
            shares = 100 * np.diff(np.interp(edges, FREQUENCIES, area)) / (area[-1] or np.nan)
            rows.append([f"{brief(name)} {side}".strip(), *shares.tolist()])
    title = "Spectrum: share of variance by length of cycle"
    return Table(title, ["", *heads], rows, "Percent, from the estimated spectral density.", ".1f")


def horizons(periods: int) -> list[int]:
    return sorted({h for h in _SHOWN_HORIZONS if h < periods - 1} | {periods - 1})


def response_table(
    facts: Cycle, parts: Mapping[str, np.ndarray], shown_horizons: Sequence[int], note: str
) -> Table:
    scale = 100 if facts.percent else 1
    rows = [
        [brief(name), part, *(scale * values[i, list(shown_horizons)]).tolist()]
        for i, name in enumerate(facts.names)
        for part, values in parts.items()
    ]
    units = "Percent" if facts.percent else "Levels"
    return Table(
        f"Responses to a one-standard-deviation shock to {brief(facts.output)}, by periods since",
        ["", "", *map(str, shown_horizons)],
        rows,
        f"{units}; a VAR({facts.measurement.var_lags}) of each cycle with output's. {note}",
        ".3f" if facts.percent else ".4g",
    )
