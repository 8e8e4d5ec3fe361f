"""A sweep as a result: a row for each point."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.errors import InputError, suggest
from saddlepath.estimation.sweep.rows import COMMON, Row, RowSchema, key_of
from saddlepath.files import write_text
from saddlepath.interface import option, spelled
from saddlepath.results import Result, Table, plain
from saddlepath.results.table import in_groups
from saddlepath.simulation.units import describe, deviation_units

if TYPE_CHECKING:
    import pandas as pd

_LONGEST, _MESSAGES = 100, 10


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """`sweep["psi"]` and `sweep["std.y"]` are columns, with NaN where a point has no solution."""

    _layout: RowSchema
    _rows: Sequence[Row]

    _figures = "sweeps.of_sweep"

    @property
    def varied(self) -> tuple[str, ...]:
        return self._layout.varied

    @property
    def errors(self) -> list[str | None]:
        return [row.error for row in self._rows]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """As in the JSON."""
        return [plain(self._layout.document(row)) for row in self._rows]

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.array([row.numbers for row in self._rows])

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, heading: str) -> np.ndarray:
        if (column := self._layout.index.get(key_of(str(heading)))) is None:
            known = self._layout.headings[1 : len(self._layout.keys) + 1]
            raise InputError(
                f"there is no column '{heading}'.", remedy=suggest(str(heading), known)
            )
        return self._numbers[:, column].copy()

    def to_frame(self) -> pd.DataFrame:
        """A row for each point, and a column for each number. Moments are in fractions."""
        return self._full_tables()[0].to_frame().set_index("point").iloc[:, : -len(COMMON)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `.csv`, `.md`, `.tex`, `.json`, or `.jsonl` with a row on each line."""
        if Path(path).suffix.lower() == ".jsonl":
            write_text(path, "".join(json.dumps(row) + "\n" for row in self.rows))
        else:
            super().save(path)

    def _full_tables(self) -> list[Table]:
        layout = self._layout
        return [Table(layout.model, layout.headings, [layout.cells(row) for row in self._rows])]

    def _document(self) -> dict[str, Any]:
        common = {name: getattr(self._layout, name) for name in COMMON}
        return common | {"rows": [self._layout.document(row) for row in self._rows]}

    def tables(self) -> list[Table]:
        layout, solved = self._layout, [row for row in self._rows if not row.error]
        methods = ", ".join(dict.fromkeys(row.method for row in solved if row.method))
        title = layout.model + f" ({methods})" * bool(methods)
        tables = self._block(f"{title}: parameters that follow", self._moving(), "")
        stopping = [*self._known("reservation"), *self._known("stopping")]
        for about, keys in (
            ("steady state", self._known("steady_state")),
            ("fixed point", self._known("fixed_point")),
            ("means", [] if "corr" in self._groups else self._known("mean")),
            ("stopping rule in the first period", stopping),
            ("wealth", self._known("wealth")),
        ):
            tables += self._block(f"{title}: {about}", keys, "In levels.")
        tables += self._moments(title, solved)
        tables += self._messages("No solution", ((r, r.error) for r in self._rows if r.error))
        tables += self._messages("Warnings", ((r, w) for r in self._rows for w in r.warnings))
        return [*tables, Table("", (), (), self._summary(len(solved)))]

    @cached_property
    def _groups(self) -> set[str]:
        return {key.partition(".")[0] for key in self._layout.keys}

    def _known(self, group: str) -> list[str]:
        """The keys of a group that hold anything but zeros."""
        keys = [f"{group}.{name}" for name in self._layout.names(group)]
        return [key for key in keys if np.nan_to_num(self[key]).any()]

    def _moving(self) -> list[str]:
        """The parameters that are calibrated anew, or that depend on the varied ones."""
        names = [name for name in self._layout.names("parameters") if name not in self.varied]
        columns = {f"parameters.{name}": self[f"parameters.{name}"] for name in names}
        known = {key: x[~np.isnan(x)] for key, x in columns.items()}
        return [key for key, x in known.items() if x.size and np.ptp(x) > 1e-12 * abs(x).max()]

    def _moments(self, title: str, solved: Sequence[Row]) -> list[Table]:
        if not (keys := self._known("std")):
            return []
        layout, names = self._layout, [key.partition(".")[2] for key in keys]
        logged = {name for row in solved for name in row.in_logs}
        note = describe(deviation_units(names, [x in logged for x in names]), names, bool(logged))
        if mixed := [x for x in names if x in logged and any(x not in r.in_logs for r in solved)]:
            note += (
                f" At some points {', '.join(mixed)} cannot be in logs: see `units` in the JSON."
            )
        heading = f"{title}: standard deviations, {layout.filter}"
        tables = self._block(heading, keys, note, *(100, ".3f") if logged else (1, ".4g"))
        together = [key for key in self._known("corr") if key.endswith(".0")]
        return tables + self._block(f"Correlations with {layout.output}", together, "", 1, ".3f")

    def _block(
        self, title: str, keys: Sequence[str], note: str, scale: float = 1, form: str = ".6g"
    ) -> list[Table]:
        """The varied parameters beside some columns. Long tables are cut, and wide ones split."""
        tables = []
        for group in in_groups(keys):
            block = scale * np.column_stack([self[key] for key in group])[:_LONGEST]
            rows = [[*self._where(r), *x] for r, x in zip(self._rows, block.tolist(), strict=False)]
            names = [key.partition(".")[2].removesuffix(".0") for key in group]
            tables.append(Table(title, [*self.varied, *names], rows, note, form))
        return tables

    def _where(self, row: Row) -> list[str]:
        return [f"{value:.6g}" for value in row.numbers[: len(self.varied)]]

    def _messages(self, title: str, said: Iterable[tuple[Row, str]]) -> list[Table]:
        """Each message once, at the first point that has it."""
        pairs = list(said)
        counts, first = Counter(text for _, text in pairs), {t: row for row, t in reversed(pairs)}
        lines = []
        for text, count in list(counts.items())[:_MESSAGES]:
            where = ", ".join(
                map("=".join, zip(self.varied, self._where(first[text]), strict=True))
            )
            lines.append(f"  {where}{f' and {count - 1:,} more' * (count > 1)}: {text}")
        lines += [f"  and {len(counts) - _MESSAGES:,} others."] * (len(counts) > _MESSAGES)
        return [Table(title, (), (), "\n".join(lines))] if lines else []

    def _summary(self, solved: int) -> str:
        count, missing = len(self), self._layout.points - len(self)
        parts = [f"{solved:,} of {count:,} points solved."]
        parts += [f"{missing:,} more are not yet computed."] * (missing > 0)
        parts += [f"The tables show the first {_LONGEST}."] * (count > _LONGEST)
        return " ".join(
            [*parts, f"{option('--json')} and {spelled('--out', 'save()')} give every number."]
        )
