"""A sweep's rows, and the columns that name their numbers.

A number's key is its path in the JSON: `parameters.psi`, `std.y` or `corr.c.-1`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.simulation.units import deviation_units

MOMENTS = ("mean", "std", "relative_std", "autocorr", "corr")
GROUPS = (
    "parameters",
    "steady_state",
    *MOMENTS,
    "fixed_point",
    "reservation",
    "stopping",
    "wealth",
)
# The columns of text after the numbers: a row's own, and then the sweep's.
OWN = ("error", "warnings", "method", "in_logs")
COMMON = ("model", "varied", "filter", "output", "points")
BETWEEN_WARNINGS = " | "


@dataclass(frozen=True, eq=False)
class Row:
    """`point` counts from 1. `numbers` follows the layout's keys, with NaN for what is unknown."""

    point: int
    numbers: np.ndarray
    error: str | None = None
    warnings: tuple[str, ...] = ()
    method: str | None = None
    # The variables whose moments are those of their logs.
    in_logs: tuple[str, ...] = ()


@dataclass(frozen=True)
class RowSchema:
    """What all the rows of a sweep have in common."""

    keys: tuple[str, ...]
    model: str
    varied: tuple[str, ...]
    filter: str
    output: str
    points: int

    @cached_property
    def index(self) -> dict[str, int]:
        return {key: i for i, key in enumerate(self.keys)}

    def names(self, group: str) -> list[str]:
        return [key.partition(".")[2] for key in self.keys if key.startswith(f"{group}.")]

    @property
    def headings(self) -> list[str]:
        return ["point", *map(_heading, self.keys), *OWN, *COMMON]

    def cells(self, row: Row) -> list[Any]:
        """Under `headings`."""
        own = row.error, BETWEEN_WARNINGS.join(row.warnings), row.method, " ".join(row.in_logs)
        common = self.model, " ".join(self.varied), self.filter, self.output, self.points
        return [row.point, *row.numbers.tolist(), *(text or None for text in own), *common]

    def document(self, row: Row) -> dict[str, Any]:
        """The JSON form. Where there is an error, all but the parameters are None."""
        groups: dict[str, Any] = {"parameters": {}, "steady_state": {}, "std": {}}
        for key, number in zip(self.keys, row.numbers.tolist(), strict=True):
            group, _, name = key.partition(".")
            numbers = groups.setdefault(group, {})
            if group == "corr":
                variable, _, name = name.rpartition(".")
                numbers = numbers.setdefault(variable, {})
            numbers[name] = number
        groups["units"] = deviation_units(groups["std"], [x in row.in_logs for x in groups["std"]])
        if row.error:
            groups = dict.fromkeys(groups) | {"parameters": groups["parameters"]}
        text = {"method": row.method, "warnings": list(row.warnings), "error": row.error}
        return {"point": row.point, **groups, **text}


def _heading(key: str) -> str:
    """A parameter goes by its bare name, unless that could be taken for another column's."""
    name = key.removeprefix("parameters.")
    taken = name in ("point", *OWN, *COMMON) or key_of(name) != key
    return key if taken else name


def key_of(heading: str) -> str:
    group, dot, _ = heading.partition(".")
    return heading if dot and group in GROUPS else f"parameters.{heading}"
