"""The text and the limits of axes, for both Matplotlib and the report."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np

from saddlepath.output.language import Language
from saddlepath.results.table import printable

# In points.
FONT = 8.5


def shortened(text: str, width: float, lines: int = 1) -> str:
    """Text that fits in so many inches."""
    text, most = printable(text), max(12, int(12.5 * width))
    wrapped = textwrap.wrap(text, most)
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = [" ".join(wrapped[lines - 1 :])[: most - 1] + "…"]
    return "\n".join(wrapped)


def widened(low: float, high: float) -> tuple[float, float]:
    """What varies only by rounding is a constant, and should look like one."""
    if high - low >= 1e-9 * max(abs(low), abs(high), 1e-4):
        return low, high
    room = 0.1 * abs(high) if abs(high) > 1e-9 else 1.0
    return low - room, high + room


def tick_labels(values: Sequence[float], say: Language) -> list[str]:
    """Each in full, and all with as many decimals."""
    if len(values) < 2 or not (step := abs(values[1] - values[0])):
        return [say.number(x, ".6g") for x in values]
    places, largest = -int(np.floor(np.log10(step) + 1e-9)), max(map(abs, values))
    form = f".{max(places, 0)}f" if 1e-4 < largest < 1e6 else ".6g"
    return [say.number(round(float(x), places + 2), form) for x in values]
