"""A series as it was found, and names that tell series apart."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from saddlepath.data.periods import Period
from saddlepath.data.reader.cells import Sheet, fold
from saddlepath.errors import Message, Place

_NUMBERED_SHEET = re.compile(r"(sheet|table|tabela|planilha|plan|folha) ?[0-9]*")


@dataclass(eq=False)
class Found:
    """Observations in the file's order, not yet checked. A value that is infinite is at fault.

    `labels` holds every heading and label of the series, and its name only those that set it
    apart. `locate(i)` gives observation i's place, and the fault if it has one. `empty` holds
    the folded labels of those series of its table that have no values. `opening` is the earliest
    period of its rows, with a value or not. `undated` counts those rows if the file has no periods.
    """

    name: str
    labels: list[str]
    sheet: Sheet
    title: list[str]
    f: np.ndarray
    counts: np.ndarray
    values: np.ndarray
    locate: Callable[[int], tuple[Place, Message]]
    notes: list[str]
    warnings: list[tuple[str, Place]]
    opening: Period
    undated: int
    empty: frozenset[str] = frozenset()

    @property
    def stem(self) -> str:
        return PurePath(self.sheet.file).stem

    @staticmethod
    def join(pieces: Sequence[Found]) -> Found:
        owners = [(piece, i) for piece in pieces for i in range(len(piece.values))]
        first = pieces[0]
        return replace(
            first,
            name=" | ".join(first.labels) or "value",
            f=np.concatenate([piece.f for piece in pieces]),
            counts=np.concatenate([piece.counts for piece in pieces]),
            values=np.concatenate([piece.values for piece in pieces]),
            locate=lambda i: owners[i][0].locate(owners[i][1]),
        )


def distinct_names(slots: Sequence[Sequence[str]], spare: int = 0) -> list[str]:
    """For each series, those of its texts that tell more series apart, taken from the left.

    The last `spare` texts are codes, added only to the names that would still be shared.
    """
    names: list[tuple[str, ...]] = [()] * len(slots)
    width = len(slots[0]) if slots else 0
    for i in range(width):
        shared = Counter(names)
        longer = [
            name if i >= width - spare and shared[name] == 1 else (*name, texts[i])
            for name, texts in zip(names, slots, strict=True)
        ]
        if len(set(longer)) > len(shared):
            names = longer
    return [" | ".join(dict.fromkeys(filter(None, name))) for name in names]


def separate(found: Sequence[Found]) -> None:
    """Renames series that share a name, after their files, sheets, titles or labels."""
    sharing: dict[str, list[Found]] = {}
    for series in found:
        sharing.setdefault(series.name, []).append(series)
    for name, same in sharing.items():
        if len(same) == 1:
            continue
        depth, count = min(len(s.title) for s in same), min(len(s.labels) for s in same)
        slots = [
            [
                s.stem,
                "" if _NUMBERED_SHEET.fullmatch(fold(s.sheet.name)) else s.sheet.name,
                *s.title[::-1][:depth],
                *s.labels[:count],
                s.sheet.name,
                s.sheet.file,
            ]
            for s in same
        ]
        prefixes = distinct_names(slots)
        repeats = Counter(prefixes)
        for i, (series, prefix) in enumerate(zip(same, prefixes, strict=True), 1):
            series.name = f"{prefix} | {name}" if prefix else name
            series.name += f" #{i}" if repeats[prefix] > 1 else ""
