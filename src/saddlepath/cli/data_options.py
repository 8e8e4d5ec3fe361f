"""The options that say how to read data files.

@takes_data
def command(files: DataFiles, as_json: Json = False) -> None:
    files.read()
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from saddlepath.cli.signatures import Argument, Command, Option, with_group

if TYPE_CHECKING:
    from saddlepath.data.dataset import Dataset


class DataFiles(NamedTuple):
    names: Sequence[str]
    # The data options that the user gave, as keywords of `read_data`.
    reading: Mapping[str, Any]

    @staticmethod
    def of(names: Sequence[str], **options: Any) -> DataFiles:
        given = {key.removeprefix("data_"): x for key, x in options.items() if x is not None}
        return DataFiles(names, given)

    def read(self) -> Dataset:
        from saddlepath.data.dataset import read_data

        return read_data(*self.names, **self.reading)


def _text(flag: str, metavar: str, about: str) -> Any:
    return Annotated[str | None, Option(*flag.split(), metavar=metavar, help=about)]


def _texts(flag: str, metavar: str, about: str) -> Any:
    return Annotated[list[str] | None, Option(flag, metavar=metavar, help=about)]


def reading_options(first: str, last: str) -> dict[str, Any]:
    """`first` and `last` are the flags of the sample's ends. The keys are for `DataFiles.of`."""
    options = {
        "series": _texts("--series", "NAME=TEXT,…", "Pick and combine series: y=PIB,i=inv+dur."),
        "where": _texts("--where", "COLUMN=VALUE", "Keep only these rows. Repeatable."),
        "per": _text("--per", "SERIES", "Divide by this series, such as the population."),
        "start": _text(first, "PERIOD", "Start the data here: 1970, 1970Q1 or 1970-01."),
        "end": _text(last, "PERIOD", "End the data here."),
        "common_span": Annotated[
            bool | None, Option("--common-span", help="Keep only periods that all have.")
        ],
        "frequency": _text("--frequency", "NAME", "Convert data to monthly, quarterly or annual."),
        "aggregate": _text("--aggregate", "RULE", "Convert by mean, sum or last; or sum,k=last."),
        "sheet": _text("--sheet", "NAME", "Read only this sheet of a workbook."),
        "cells": _text("--cells", "RANGE", "Read only these cells, such as B2:D100."),
        "first": _text("--first", "PERIOD", "Date the first row of a file with no periods."),
        "decimal": _text("--decimal", "MARK", "point or comma, where the data do not show it."),
        "dates": _text(
            "--dates", "ORDER", "dmy or mdy for 01/02/1996; quarters or months for 199601."
        ),
        "missing": _texts("--missing", "MARK", "A further mark for missing values. Repeatable."),
    }
    return {f"data_{key}": option for key, option in options.items()}


def takes_data(command: Command) -> Command:
    """Puts FILE… and the data options in the place of the command's parameter `files`."""
    about = Argument(metavar="FILE…", help="Data files, or shipped data: us, brazil.")
    required = {"names": Annotated[list[str], about]}
    return with_group(command, "files", DataFiles.of, required, reading_options("--from", "--to"))
