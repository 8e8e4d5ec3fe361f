"""The numbers of a table's columns. Whether 1.234 is one or a thousand, the other cells settle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from saddlepath.data.reader.cells import MISSING, Cell, Sheet, readings, shown, text_of
from saddlepath.errors import Message
from saddlepath.interface import option, spelled

_TEXT = (np.inf, np.inf)
_NAME = {".": "point", ",": "comma"}


@dataclass
class Numbers:
    """A column under each decimal mark: NaN where missing, infinite where it cannot be read."""

    cells: Sequence[Cell]
    by_mark: dict[str, np.ndarray]

    @classmethod
    def read(cls, cells: Sequence[Cell], missing: frozenset[str]) -> Numbers:
        both = [
            MISSING if missing and text_of(cell) in missing else readings(cell) or _TEXT
            for cell in cells
        ]
        values = np.array(both, dtype=float).reshape(-1, 2)
        # The mark -999 also stands for -999.0 and -999,00.
        marks = [both[0] for both in map(readings, missing) if both and np.isfinite(both[0])]
        unsure = np.isfinite(values).all(axis=1) & (values[:, 0] != values[:, 1])
        values[np.isin(values, marks).any(axis=1) & ~unsure] = np.nan
        point, comma = values.T
        return cls(cells, {".": point, ",": comma})

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.by_mark["."]) | np.isfinite(self.by_mark[","])

    @property
    def text(self) -> np.ndarray:
        return np.isinf(self.by_mark["."]) & np.isinf(self.by_mark[","])

    @property
    def whole(self) -> bool:
        """Whether every cell is an integer, as codes are."""
        point, comma = self.by_mark.values()
        return bool((np.isfinite(point) & (point == comma) & (point == np.round(point))).all())

    def evidence(self) -> str | None:
        """The decimal mark that the cells themselves show, if any."""
        point, comma = self.by_mark.values()
        votes = int(np.isinf(comma).sum()) - int(np.isinf(point).sum())
        if (np.isinf(point) != np.isinf(comma)).any():
            return "." if votes >= 0 else ","
        return None

    def hint(self) -> str | None:
        """The decimal mark that keeps the series from leaping, if only one does."""
        point, comma = self.by_mark.values()
        unsure = self.known & (point != comma)
        plain = self.known & ~unsure
        typed = any(isinstance(cell, float) for cell in self.cells)
        if typed or not unsure.any() or not plain.any():
            return None
        # 987 beside 1.012: the series has crossed a thousand, and has not fallen to one.
        small = np.minimum(abs(point), abs(comma))[unsure].min()
        if 100 * small < abs(point[plain]).max() < 1000:
            return "." if (abs(point) > abs(comma))[unsure].all() else ","
        return None

    def values(self, mark: str | None) -> np.ndarray:
        """Infinite where `fault` has something to say."""
        point, comma = self.by_mark.values()
        return (
            self.by_mark[mark] if mark else np.where(self.known & (point != comma), np.inf, point)
        )

    def fault(self, index: int, mark: str | None) -> Message:
        cell = shown(text_of(self.cells[index]), 40)
        point, comma = (values[index] for values in self.by_mark.values())
        if np.isinf(point) and np.isinf(comma):
            return Message(
                f"{cell} is not a number.",
                f"Correct it, or add {spelled(f'--missing {cell}', f'missing=[{cell}]')} if it "
                "marks a gap.",
            )
        if mark:
            return Message(
                f"{cell} is not a number with a decimal {_NAME[mark]}, as the series is read.",
                f"Write all its numbers in one way, or check {option('--decimal')}.",
            )
        return Message(
            f"{cell} may be {point:g} or {comma:g}, and no other number shows the decimal mark.",
            f"Add {option('--decimal', 'point')} or {option('--decimal', 'comma')}.",
        )


def decimal_marks(columns: Sequence[Numbers], sheet: Sheet) -> list[str | None]:
    """Each column's own mark, else the one on which the others agree, else the format's."""
    settled = sheet.decimal and sheet.certain
    own = [column.evidence() or (None if settled else column.hint()) for column in columns]
    seen = set(own) - {None}
    shared = seen.pop() if len(seen) == 1 else None if seen else sheet.decimal
    return [mark or shared for mark in own]
