"""The options that say how to read data files, for every command that takes some.

    @reads_data
    def command(files: Files, reading: Reading, as_json: Json = False) -> None:
        read_data(*files, **reading)

A command on a model takes `data: DataFiles, more: MoreFiles` instead, and calls `dataset`.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from saddlepath.errors import InputError

if TYPE_CHECKING:
    from saddlepath.series.dataset import Dataset

Reading = dict[str, Any]
"""The data options that the user gave, as keywords of `read_data`."""

Files = Annotated[
    list[str], typer.Argument(metavar="FILE…", help="Data files, or shipped data: us, brazil.")
]
DataFiles = Annotated[
    list[str] | None,
    typer.Option("--data", metavar="FILE…", help="Data files, or shipped data: us, brazil."),
]
# An option takes a fixed number of words, so those after the first arrive as arguments.
MoreFiles = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="FILE")]


def _text(flag: str, metavar: str, about: str) -> Any:
    return Annotated[str | None, typer.Option(flag, metavar=metavar, help=about)]


def _texts(flag: str, metavar: str, about: str) -> Any:
    return Annotated[list[str] | None, typer.Option(flag, metavar=metavar, help=about)]


_OPTIONS = {
    "series": _texts("--series", "NAME=TEXT,…", "Pick, name and combine series: y=PIB,i=inv+dur."),
    "where": _texts("--where", "COLUMN=VALUE", "Keep only these rows. Repeatable."),
    "per": _text("--per", "SERIES", "Divide by this series, such as the population."),
    "start": _text("--from", "PERIOD", "Start the sample here: 1970, 1970Q1 or 1970-01."),
    "end": _text("--to", "PERIOD", "End the sample here."),
    "common_span": Annotated[
        bool | None, typer.Option("--common-span", help="Keep only periods that all series have.")
    ],
    "frequency": _text("--frequency", "NAME", "Convert to monthly, quarterly or annual."),
    "aggregate": _text("--aggregate", "RULE", "Convert by mean, sum or last; or as in sum,k=last."),
    "sheet": _text("--sheet", "NAME", "Read only this sheet of a workbook."),
    "decimal": _text("--decimal", "MARK", "point or comma, where the numbers do not show it."),
    "dates": _text("--dates", "ORDER", "dmy or mdy for 01/02/1996; quarters or months for 199601."),
    "missing": _texts("--missing", "MARK", "A further mark for missing values. Repeatable."),
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the data options in the place of the command's parameter `reading`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: value for name in _OPTIONS if (value := arguments.pop(name)) is not None}
        command(reading=given, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [p.replace(kind=keyword) for name, p in own.items() if name != "reading"]
    parameters += [
        inspect.Parameter(name, keyword, default=None, annotation=annotation)
        for name, annotation in _OPTIONS.items()
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def dataset(data: list[str] | None, more: list[str] | None, reading: Reading) -> Dataset | None:
    """What `--data a b` or `--data a --data b` names, read with the data options."""
    if not data:
        if more:
            raise InputError(f"'{more[0]}' is one word too many. Data files go after --data.")
        if reading:
            raise InputError("the data options have no data to act on. Add --data FILE.")
        return None
    from saddlepath.series.dataset import read_data

    return read_data(*data, *more or (), **reading)


Output = Annotated[
    str | None,
    typer.Option("--output", metavar="NAME", help="The output series: y or Y, or else the first."),
]
NoLog = Annotated[bool, typer.Option("--no-log", help="Take no logs.")]
Level = Annotated[
    list[str] | None,
    typer.Option("--level", metavar="NAME", help="Take no logs of this series. Repeatable."),
]
FilterName = Annotated[
    str, typer.Option("--filter", metavar="NAME", help="hp, bk, hamilton, diff or none.")
]
Lambda = Annotated[
    float | None,
    typer.Option("--lambda", help="HP smoothing: 100, 1600 or 129600 by frequency; inf is linear."),
]
Band = Annotated[
    str | None,
    typer.Option("--band", metavar="LOW:HIGH", help="The cycles that bk keeps, in periods."),
]
Lags = Annotated[int, typer.Option("--lags", help="Leads and lags to correlate with output.")]
VarLags = Annotated[int | None, typer.Option("--var-lags", help="The order of the VARs (2).")]
Horizon = Annotated[int, typer.Option("--periods", help="How long the VAR responses run.")]
Seed = Annotated[int, typer.Option("--seed", help="The seed of the random draws.")]


def logged(data: Dataset, no_log: bool, level: list[str] | None) -> list[str]:
    levels = {data.find(name).name for name in level or ()}
    return [name for name in data.names if not no_log and name not in levels]


def band_of(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.replace(",", ":").split(":"))
    except ValueError:
        raise InputError(
            f"--band takes two lengths in periods, as in 6:32, not '{text}'."
        ) from None
    return low, high
