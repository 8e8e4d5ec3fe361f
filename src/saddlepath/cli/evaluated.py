"""A solution together with its `--at` points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from saddlepath.results import Result, Table


@dataclass(frozen=True, repr=False)
class Evaluated(Result):
    solution: Result
    points: Sequence[Result]

    def tables(self) -> list[Table]:
        return [table for part in (self.solution, *self.points) for table in part.tables()]

    def _document(self) -> dict[str, Any]:
        points = {"at": [point._document() for point in self.points]} if self.points else {}
        return {**self.solution._document(), **points}
