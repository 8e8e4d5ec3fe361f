"""The model's moments at trial values, each computed once, by a sweep's engine."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.estimation.matching.targets import CORRELATIONS, parts, read_moments
from saddlepath.estimation.sweep.engine import Engine
from saddlepath.estimation.sweep.rows import Row, RowSchema
from saddlepath.results.wording import described


class Trials:
    def __init__(
        self,
        evaluate: Engine,
        layout: RowSchema,
        targets: Mapping[str, float],
        weights: Mapping[str, float],
        unlogged: Collection[str],
    ) -> None:
        self._evaluate, self._unlogged = evaluate, unlogged
        self.layout, self.keys = layout, list(targets)
        self._targets = np.array([*targets.values()])
        self._roots = np.sqrt([weights[key] for key in targets])
        sizes = [1 if parts(key)[0] in CORRELATIONS else abs(x) or 1 for key, x in targets.items()]
        self._sizes = np.array(sizes)
        self._rows: dict[tuple[float, ...], Row] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, x: np.ndarray) -> Row:
        return self._rows[tuple(x.tolist())]

    def moments(self, x: np.ndarray) -> np.ndarray:
        return np.array(read_moments(self.row(x), self.layout, self.keys, self._unlogged))

    def gaps(self, x: np.ndarray) -> np.ndarray:
        return (self.moments(x) - self._targets) / self._sizes

    def weighted_gaps(self, points: np.ndarray) -> np.ndarray:
        new = [x for x in dict.fromkeys(map(tuple, points.tolist())) if x not in self._rows]
        rows = self._evaluate(list(enumerate(new))) if new else ()
        for row in sorted(rows, key=lambda row: row.point):
            self._rows[new[row.point]] = row
        return np.array([self._roots * self.gaps(x) for x in points])

    def failure(self) -> SolutionError:
        """Why no trial had all the moments."""
        tried = f"any of the {len(self)} values tried within the bounds"
        for x, row in self._rows.items():
            if not row.error:
                key = self.keys[int(np.isnan(self.moments(np.array(x))).argmax())]
                return SolutionError(
                    f"{key} has no value at {tried}, as when a variable does not move or has a "
                    "unit root.",
                    remedy="Choose another target.",
                )
        x, row = next(iter(self._rows.items()))
        where = described(dict(zip(self.layout.varied, x, strict=True)))
        return SolutionError(f"the model has no solution at {tried}. At {where}: {row.error}")
