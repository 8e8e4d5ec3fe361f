"""Smoothed histories and forecasts, as users see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.data.facts import COVERAGE
from saddlepath.interface import option, spelled
from saddlepath.model import Model
from saddlepath.results import Result, Table
from saddlepath.results.table import in_groups
from saddlepath.solvers.perturbation.solution import shown_names

if TYPE_CHECKING:
    import pandas as pd

INITIAL = "initial"
_LAST = 12
_Paths = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _ByPeriod(Result):
    model: Model
    periods: Sequence[str]
    # The data, by observable.
    observed: _Paths
    notes: Sequence[str]

    def _others(self, names: Sequence[str]) -> list[str]:
        return [x for x in shown_names(self.model.economy, names) if x not in self.observed]

    def _table(self, title: str, paths: _Paths, first: int = 0, note: str = "") -> Table:
        values = np.array([*paths.values()]).T
        # Rounding error is no movement.
        values = np.where(abs(values) < 1e-13, 0.0, values).tolist()
        rows = [[period, *row] for period, row in zip(self.periods, values, strict=True)]
        return Table(f"{self.model.name}: {title}", ["period", *paths], rows[first:], note, ".5g")

    def _grouped(
        self, title: str, paths: _Paths, names: Sequence[str], first: int = 0
    ) -> list[Table]:
        return [self._table(title, {x: paths[x] for x in part}, first) for part in in_groups(names)]

    def _frame(self, paths: _Paths) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(paths, index=pd.Index(self.periods, name="period"))

    def _common(self) -> dict[str, Any]:
        return {"model": self.model.name, "periods": self.periods, "notes": self.notes}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class History(_ByPeriod):
    """The smoothed `series` and `innovations`, and the `decomposition` of each series by shock."""

    series: _Paths
    innovations: _Paths
    decomposition: Mapping[str, _Paths]

    _figures = "estimates.of_history"

    @property
    def shown(self) -> list[str]:
        return [*self.observed, *self._others([*self.series])]

    def to_frame(self) -> pd.DataFrame:
        return self._frame(self.series)

    def tables(self) -> list[Table]:
        notes = list(self.notes)
        if len(self.periods) > _LAST:
            notes.append(
                f"The last {_LAST} of {len(self.periods)} periods. {option('--json')} and "
                f"{spelled('--out', 'save()')} give all, and the decomposition."
            )
        return [
            *self._grouped("smoothed series, in levels", self.series, self.shown, -_LAST),
            self._table("smoothed innovations", self.innovations, -_LAST, "\n".join(notes)),
        ]

    def _full_tables(self) -> list[Table]:
        paths = {**self.series, **{f"innovation of {z}": x for z, x in self.innovations.items()}}
        for name, parts in self.decomposition.items():
            paths |= {f"{name} from {source}": x for source, x in parts.items()}
        return [self._table("smoothed history", paths)]

    def _document(self) -> dict[str, Any]:
        own = ("series", "innovations", "decomposition")
        return self._common() | {key: getattr(self, key) for key in own}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(_ByPeriod):
    """The `forecast` of each series, and the `lower` and `upper` ends of its band."""

    # The periods of the data.
    sample: Sequence[str]
    forecast: _Paths
    # The lower and the upper ends, by the share that they hold.
    bands: Mapping[float, tuple[_Paths, _Paths]]

    _figures = "estimates.of_forecast"

    @property
    def lower(self) -> _Paths:
        return self.bands[COVERAGE][0]

    @property
    def upper(self) -> _Paths:
        return self.bands[COVERAGE][1]

    def to_frame(self) -> pd.DataFrame:
        return self._frame(self.forecast)

    def _with_bands(self, names: Sequence[str]) -> dict[str, np.ndarray]:
        kinds = {"": self.forecast, " lower": self.lower, " upper": self.upper}
        return {name + kind: paths[name] for name in names for kind, paths in kinds.items()}

    def tables(self) -> list[Table]:
        groups, note = in_groups([*self.observed], 3), "\n".join(self.notes)
        return [
            *self._grouped("forecast, in levels", self.forecast, self._others([*self.forecast])),
            *(
                self._table(
                    "forecast of the data", self._with_bands(x), 0, note * (x == groups[-1])
                )
                for x in groups
            ),
        ]

    def _full_tables(self) -> list[Table]:
        return [self._table("forecast", self._with_bands([*self.forecast]))]

    def _document(self) -> dict[str, Any]:
        own = ("forecast", "lower", "upper")
        return self._common() | {key: getattr(self, key) for key in own} | {"coverage": COVERAGE}
