"""Panels drawn by Matplotlib. The style is set on each artist, so no rcParams change."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from saddlepath.errors import warn
from saddlepath.output.figures.labels import FONT, shortened, tick_labels, widened
from saddlepath.output.figures.panel import GREY, INK, Mark, Panel
from saddlepath.output.language import Language
from saddlepath.results.table import printable
from saddlepath.text import Text

# A user's `$` is a dollar sign.
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False, "color": INK}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.4}
_SAVING: Any = {"svg.fonttype": "none", "svg.hashsalt": "saddlepath", "pdf.fonttype": 42}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def arrange(figure: Figure, panels: Sequence[Panel], title: str) -> list[Axes]:
    """An axes for each panel, in a figure sized to hold them."""
    count = len(panels)
    columns = 2 if count == 4 else min(count, 3 if count <= 12 else 4)
    rows = -(-count // columns)
    width, height = (5.6, 3.8) if count == 1 else (3.7, 2.8)
    figure.set_size_inches(columns * width, rows * height + 0.3)
    figure.set_facecolor("white")
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.1)
    if title:
        text = shortened(title, 0.85 * columns * width, 2)
        figure.suptitle(text, fontsize=FONT + 2.5, **_PLAIN)
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def draw_all(panels: Sequence[Panel], axes: Sequence[Axes], say: Language) -> None:
    """A legend is drawn once for a run of panels that share it."""
    listed: set[tuple[str, str]] = set()
    for panel, ax in zip(panels, axes, strict=True):
        key = {(label, mark.colour) for label, mark in panel.key.items()}
        draw(panel, ax, say, legend=not key <= listed)
        listed = listed if key <= listed else key


def draw(panel: Panel, ax: Axes, say: Language, *, legend: bool) -> None:
    artists = {mark.label: _artist(mark, ax) for mark in panel.marks}
    width, height = np.divide(ax.bbox.size, ax.figure.dpi)
    title = shortened(panel.title, 1.05 * width, 2)
    ax.set_title(title, loc="left", fontsize=FONT + 1, **_PLAIN)
    ax.set_xlabel(shortened(panel.x_label, 1.3 * width, 2), fontsize=FONT, **_PLAIN)
    ax.set_ylabel(shortened(panel.y_label, 1.3 * height, 2), fontsize=FONT, **_PLAIN)
    if panel.zero:
        ax.axhline(0, color=GREY, linewidth=0.7, zorder=1.5)
    _frame(ax)
    ax.set_xmargin(0.02 if any(mark.width for mark in panel.marks) else 0.15)
    _scales(panel, ax, say, 5 if width < 2.4 else 6)
    if legend and (labels := list(panel.key)):
        box = ax.legend(
            [artists[label] for label in labels],
            # Matplotlib would drop a label that starts with an underscore.
            ["-"] * len(labels),
            fontsize=FONT - 1,
            facecolor="white",
            edgecolor="none",
            framealpha=0.85,
            **(_BESIDE if len(labels) > 4 else {}),
        )
        for text, label in zip(box.get_texts(), labels, strict=True):
            text.set(text=shortened(label, 3), **_PLAIN)


def _artist(mark: Mark, ax: Axes) -> Any:
    if mark.top is not None:
        return ax.fill_between(
            mark.x, mark.y, mark.top, color=mark.colour, alpha=mark.opacity, linewidth=0
        )
    dashes = (0, mark.dash) if mark.dash else "solid"
    return ax.plot(
        mark.x,
        mark.y,
        color=mark.colour,
        linestyle=dashes if mark.width else "none",
        linewidth=mark.width,
        marker="o" if mark.dots else "none",
        markersize=3.5 if mark.width else 5,
        zorder=2 if mark.width else 3,
    )[0]


def _frame(ax: Axes) -> None:
    ax.set_facecolor("white")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=GREY, linewidth=0.7)
    ax.tick_params(labelsize=FONT - 0.5, color=GREY, labelcolor=INK, length=3, width=0.7)
    ax.grid(False)
    ax.grid(True, axis="y", color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)


def _scales(panel: Panel, ax: Axes, say: Language, bins: int) -> None:
    steps = [1, 2, 5, 10]
    ax.xaxis.set_major_locator(
        MaxNLocator(bins, steps=steps, integer=panel.whole_x, min_n_ticks=3 - 2 * panel.whole_x)
    )
    ax.xaxis.set_major_formatter(_Ticks(say))
    if panel.ticks:
        ax.set_xticks(list(panel.ticks), list(map(printable, panel.ticks.values())), **_PLAIN)
    if panel.log_y:
        ax.set_yscale("log")
        ax.yaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(lambda y, _: say.number(y, "g").replace("1×", ""))
        return
    if (limits := widened(*ax.get_ylim())) != ax.get_ylim():
        ax.set_ylim(limits)
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=steps, min_n_ticks=3))
    ax.yaxis.set_major_formatter(_Ticks(say))


class _Ticks(FuncFormatter):
    """Each tick in full, with the language's decimal mark, and no offset to overlook."""

    def __init__(self, say: Language) -> None:
        super().__init__(lambda x, _: say.number(x, ".6g"))
        self._say = say

    def format_ticks(self, values: Any) -> list[str]:
        return tick_labels(values, self._say)


def write(figure: Figure, stream: IO[bytes], form: str) -> None:
    """`form` is png, svg or pdf. The same figure gives the same bytes."""
    with warnings.catch_warnings(record=True) as caught, matplotlib.rc_context(_SAVING):
        warnings.simplefilter("always")
        figure.savefig(stream, format=form, dpi=200, metadata=_UNDATED.get(form))
    if form != "svg" and any("Glyph" in str(found.message) for found in caught):
        warn(
            Text("the font lacks some letters of a name."),
            remedy=Text("An .svg file shows them all."),
        )
