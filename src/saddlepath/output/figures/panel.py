"""What a figure shows, as plain data. `canvas` turns it into Matplotlib's objects."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saddlepath.errors import InputError, suggest
from saddlepath.model.economy import Economy
from saddlepath.output.language import Language

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, RED, GREEN, ORANGE, PINK, SKY = COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#e69f00",
    "#cc79a7",
    "#56b4e9",
)
INK, GREY = "#222222", "#8a8a8a"
# Dashes tell lines apart on a black-and-white printer too.
SOLID, DASHED, DOTTED, MIXED = DASHES = ((), (4.0, 1.6), (1.0, 1.4), (5.0, 1.4, 1.0, 1.4))
BAND_OPACITY = 0.18
MOST_PANELS = 24
_MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Mark:
    """A line; dots, if `width` is 0; or a band, if it has a `top`."""

    x: np.ndarray
    y: np.ndarray
    label: str = ""
    colour: str = BLUE
    dash: tuple[float, ...] = SOLID
    width: float = 1.6
    dots: bool = False
    top: np.ndarray | None = None
    # Of a band.
    opacity: float = BAND_OPACITY


@dataclass(eq=False)
class Panel:
    title: str
    x_label: str
    y_label: str
    marks: list[Mark] = field(default_factory=list)
    # Whether to rule a line at zero.
    zero: bool = False
    whole_x: bool = False
    log_y: bool = False
    ticks: dict[float, str] | None = None

    def line(self, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        y = np.where(np.isfinite(y), y, np.nan)
        if np.isfinite(y).any():
            kept = _outline(y)
            style = {"dots": np.isfinite(y).sum() == 1} | style
            self.marks.append(Mark(x[kept], y[kept], label, **style))

    def dots(self, x: ArrayLike, y: ArrayLike, label: str = "", colour: str = INK) -> None:
        self.line(x, y, label, colour=colour, width=0.0, dots=True)

    def band(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        label: str = "",
        colour: str = BLUE,
        opacity: float = BAND_OPACITY,
    ) -> None:
        x, low, high = np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in (x, low, high)))
        if np.isfinite(low + high).any():
            self.marks.append(Mark(x, low, label, colour, top=high, opacity=opacity))

    @property
    def key(self) -> dict[str, Mark]:
        """What the legend lists."""
        return {mark.label: mark for mark in self.marks if mark.label}


Kinds = dict[str, Callable[..., list[Panel]]]
"""The figures of a result, the default first. Each takes the result, a Language, and options."""


def _outline(y: np.ndarray) -> Any:
    """Indices that keep a long line's look: the ends, and the extremes of each short run."""
    if len(y) <= _MOST_POINTS:
        return slice(None)
    run = -(-2 * len(y) // _MOST_POINTS)
    runs = np.pad(y, (0, -len(y) % run), mode="edge").reshape(-1, run)
    extremes = np.array([runs.argmin(axis=1), runs.argmax(axis=1)]) + run * np.arange(len(runs))
    return np.unique(np.r_[0, extremes.ravel(), len(y) - 1].clip(max=len(y) - 1))


def nth(index: int) -> dict[str, Any]:
    """The style of one line among several."""
    return {"colour": COLOURS[index % len(COLOURS)], "dash": DASHES[index % len(DASHES)]}


def picked(
    wanted: str | Iterable[str] | None, known: Sequence[str], usual: Any = None
) -> list[str]:
    """The names that a user asked for; or else the `usual` ones, or all."""
    if wanted is None:
        return list(known if usual is None else usual)
    names = list(wanted) if isinstance(wanted, Iterable) else []
    names = [wanted] if isinstance(wanted, str) else names
    for name in names or [str(wanted)]:
        if name not in known:
            raise InputError(f"there is no '{name}' to draw.", remedy=suggest(str(name), known))
    return names


def titled(name: str, economy: Economy) -> str:
    long = economy.long_names.get(name, name)
    return name if long == name else f"{name}: {long}"


def periods_label(economy: Economy, say: Language) -> str:
    """Quarterly is only a default, so it is named only if the file states it."""
    units = {"annual": say("Years"), "quarterly": say("Quarters"), "monthly": say("Months")}
    return units[economy.frequency] if "frequency" in economy.places else say("Periods")
