"""Observed series on one calendar, and `read_data`, which gets them from files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath import examples
from saddlepath.data import observed
from saddlepath.data.observed import Series
from saddlepath.data.options import aggregates_of, calendar_of, reading_of
from saddlepath.data.periods import FREQUENCY, label
from saddlepath.data.reader.cells import Cell, Sheet, brief, fold, shown, text_of
from saddlepath.data.reader.files import find_series
from saddlepath.data.reader.names import Found
from saddlepath.data.repeated_warnings import once_per_file
from saddlepath.data.selection import Choice, Picker, per_head, split_choices
from saddlepath.errors import InputError, warn
from saddlepath.interface import option, option_name
from saddlepath.results import Result, Table
from saddlepath.text import Text

if TYPE_CHECKING:
    import pandas as pd

_LISTED = 60


class Dataset(Result):
    """Series of one frequency, joined on their periods.

    `values` has a row for each of `names` and a column for each of `periods`, with NaN where a
    series has no value. `dataset["y"]` is one row, and `to_frame()` the whole as a pandas frame.
    """

    _figures = "cycles.of_data"

    def __init__(self, series: Sequence[Series], notes: Sequence[str] = ()) -> None:
        observed.check_frequencies(series)
        self.series = tuple(series)
        self._notes = list(notes)
        f, start, stop = series[0].f, min(s.start for s in series), max(s.stop for s in series)
        self.frequency = FREQUENCY[f]
        self.names = tuple(one.name for one in series)
        self.periods = [label(f, count) for count in range(start, stop)]
        self.values = np.full((len(series), stop - start), np.nan)
        for row, one in zip(self.values, series, strict=True):
            row[one.start - start : one.stop - start] = one.values

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[self.names.index(self.find(name).name)]

    @property
    def span(self) -> str:
        return f"{self.periods[0]} to {self.periods[-1]}"

    @property
    def shipped(self) -> str | None:
        """The shipped data set that all the series come from, if one is."""
        files = {one.place.file if one.place else "" for one in self.series}
        return next((name for name in examples.datasets() if files == {name}), None)

    def columns(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """The named series on the span that all of them cover."""
        names = list(names)
        series = observed.common([self.find(name) for name in names]) if names else []
        for gap in filter(None, (one.gap() for one in series)):
            raise gap
        return {name: one.values.copy() for name, one in zip(names, series, strict=True)}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        index = pd.PeriodIndex(self.periods, freq=self.frequency[0].upper().replace("A", "Y"))
        return pd.DataFrame(self.values.T, index=index.rename("period"), columns=list(self.names))

    def find(self, text: str) -> Series:
        """An exact name, else the one that holds the text. A letter or two must be exact."""
        key = fold(text)
        hits = [text] if text in self.names else [n for n in self.names if fold(n) == key]
        hits = hits or [name for name in self.names if len(key) > 2 and key in fold(name)]
        if len(hits) == 1:
            return self.series[self.names.index(hits[0])]
        listed = ", ".join(shown(name, 40) for name in (hits or self.names)[:12])
        problem = f"'{text}' fits several series" if hits else f"the data have no '{text}', only"
        raise InputError(
            f"{problem}: {listed}.", remedy=f"Name one with {option('--series', f'{text}=NAME')}."
        )

    def _sheet(self) -> Sheet:
        rows: list[Sequence[Cell]] = [["period", *self.names]]
        rows += [[p, *row] for p, row in zip(self.periods, self.values.T.tolist(), strict=True)]
        return Sheet("the data", "", rows)

    def tables(self) -> list[Table]:
        count, length = len(self.series), len(self.periods)
        title = f"{count} {self.frequency} series, {self.span} ({length} periods)"
        return [inventory(title, self.series, self._notes)]

    def _full_tables(self) -> list[Table]:
        head, *rows = self._sheet().rows
        return [Table("Data", list(map(text_of, head)), rows)]

    def _document(self) -> dict[str, Any]:
        return {
            "frequency": self.frequency,
            "first": self.periods[0],
            "last": self.periods[-1],
            "n_obs": len(self.periods),
            "periods": self.periods,
            "series": dict(zip(self.names, self.values, strict=True)),
            "sources": {one.name: one.source for one in self.series},
        }


def inventory(title: str, series: Sequence[Series], notes: Sequence[str] = ()) -> Table:
    """Each series with its span and its end values, to check against the file."""
    renamed = any(one.name != one.source for one in series)
    rows = [
        [
            brief(one.name, 90),
            *(one.period(0), one.period(len(one.values) - 1), int(np.isnan(one.values).sum())),
            *(one.values[0], one.values[-1]),
            *[brief(one.source, 64)] * renamed,
        ]
        for one in series[:_LISTED]
    ]
    heads = ["series", "from", "to", "gaps", "first value", "last value", *["read from"] * renamed]
    more = [
        f"… and {len(series) - _LISTED} more: pick with {option('--series')} or "
        f"{option('--where')}; {option('--json')} has all."
    ]
    note = [*more * (len(series) > _LISTED), *notes[:8], "Values are in the files' own units."]
    return Table(title, heads, rows, "\n".join(note), ".10g")


@dataclass
class Gathered:
    """Series that were read, before the checks that joining them needs."""

    series: list[Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)
    used: list[Found] = field(default_factory=list)

    def join(self) -> Dataset:
        for fault in self.faults:
            raise fault
        if not self.series:
            raise InputError(
                "no series has a complete period in the sample.",
                remedy=f"Check {option('--from')} and {option('--to')}.",
            )
        return Dataset(self.series, self.notes)


def read_data(
    *sources: Any,
    series: Choice | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    per: str | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    frequency: str | None = None,
    aggregate: str | Mapping[str, str] = "mean",
    common_span: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    missing: str | Sequence[str] = (),
    first: str | int | None = None,
    cells: str | None = None,
) -> Dataset:
    """Read time series, and join them on their periods.

    Parameters
    ----------
    *sources : path, str, DataFrame or Dataset
        Files, shipped data sets ("us", "brazil"), pandas frames, or earlier results.
    series : str or dict, optional
        Picks, names and combines series: "y=PIB,c=consumo", or `{"i": "investment +
        durables"}`.
    where : str or dict, optional
        Keeps only some rows: "isocode=BRA", or `{"geo": ["DE", "FR"]}`.
    per : str, optional
        Divides by this series, such as the population.
    start, end : str or int, optional
        The first and the last period: 1970, "1970Q1" or "1970-01".
    frequency : str, optional
        Converts to "monthly", "quarterly" or "annual".
    aggregate : str or dict
        How to convert: "mean", "sum" or "last", or one of them for each name.
    common_span : bool
        Keeps only the periods that all the series have.
    sheet : str, optional
        Reads only this sheet of a workbook.
    decimal : str, optional
        "point" or "comma", where the data do not show which.
    dates : str, optional
        "dmy" or "mdy" for 01/02/1996; "quarters" or "months" for 199601.
    missing : str or list of str
        More marks for missing values.
    first : str or int, optional
        Dates the first row of a file with no periods.
    cells : str, optional
        Reads only a range of cells, such as "B2:D100".

    Returns
    -------
    Dataset
        `data["y"]` is one series. It has `names`, `periods`, `frequency`, `values` and
        `to_frame()`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> data = sp.read_data("brazil", series="y,c", start=1970, end=1972)
    >>> data.names, data.periods
    (('y', 'c'), ['1970', '1971', '1972'])
    """
    options = dict(locals())
    del options["sources"]
    defaults = read_data.__kwdefaults__
    if len(sources) == 1 and isinstance(sources[0], Dataset) and options == defaults:
        return sources[0]
    return gather(sources, options).join()


@once_per_file()
def gather(
    sources: Sequence[Any],
    given: Mapping[str, Any],
    names: Sequence[str] = (),
    as_is: bool = False,
) -> Gathered:
    """`read_data` but for its last step, so that the series can be listed even if that fails.

    Without a choice of series, only `names` are read, if there are any. `as_is` allows gaps, and
    files with no periods.
    """
    options = {**(read_data.__kwdefaults__ or {}), **given}
    sources = [one for s in sources for one in (s if isinstance(s, list | tuple) else [s])]
    if not sources:
        raise InputError(
            "no data were given.", remedy="Name a file, or a shipped set such as 'us'."
        )
    calendar, aggregates = calendar_of(options), aggregates_of(options["aggregate"])
    choices = None if options["series"] is None else split_choices(options["series"])
    sources = [s._sheet() if isinstance(s, Dataset) else s for s in sources]
    picker = Picker(find_series(sources, reading_of(options, as_is)), calendar)
    usual = aggregates.get("", "mean")
    per = None
    if options["per"] is not None:
        # A year's output is a sum, but its population is not.
        per = picker.build(options["per"], aggregates.get(options["per"], "mean"), {})
    result = Gathered()
    if choices is None and names:
        result.series = picker.exactly(names, per, lambda name: aggregates.get(name, usual))
    elif choices is not None:
        result.series = picker.choose(choices, per, lambda name: aggregates.get(name, usual))
    else:
        _take_all(picker, per, aggregates, result)
    known = [options["per"], *(one.name for one in result.series), *(t for _, t in choices or ())]
    for name in aggregates.keys() - {"", *known}:
        raise InputError(
            f"{option_name('--aggregate')}: no series is called '{name}'.",
            remedy=f"Name it with {option('--series')}.",
        )
    if options["common_span"] and result.series:
        result.series = observed.common(result.series)
    gaps = [gap for one in result.series if (gap := one.gap())]
    if not as_is and (choices is not None or len(gaps) == len(result.series)):
        result.faults += gaps
    result.used = list(picker.used)
    result.notes = _report(result.used)
    return result


def _take_all(
    picker: Picker, per: Series | None, aggregates: Mapping[str, str], result: Gathered
) -> None:
    for found in picker.found:
        if per is not None and found.name == per.name:
            continue
        try:
            one = picker.read(found, aggregates.get(found.name, aggregates.get("", "mean")))
            if len(one.values):
                result.series.append(one if per is None else per_head(one, per))
        except InputError as error:
            result.faults.append(error)


def _report(used: Sequence[Found]) -> list[str]:
    """Gives the warnings that concern the series used, and returns the notes on their tables."""
    for message, place in dict.fromkeys(w for found in used for w in found.warnings):
        warn(message, place)
    if len(lengths := {found.undated: found.name for found in used if found.undated}) > 1:
        (count, name), (other_count, other) = list(lengths.items())[:2]
        warn(
            Text(
                "{name} has {count} rows and {other} has {other_count}. They have no periods, and "
                "were taken to start together.",
                name=shown(name),
                count=count,
                other=shown(other),
                other_count=other_count,
            ),
            remedy=Text("If they do not, fill the start of the shorter one with NaN."),
        )
    tables = {id(found.notes): found for found in used}.values()
    return list(dict.fromkeys(f"{t.sheet.place(0).file}: {' '.join(t.notes)}" for t in tables))
