"""A panel as SVG to set inside a page. Each is its own picture, so that they rewrap on a phone.

It is written directly, because Matplotlib would take longer than all the rest of a report.
Lengths are in points.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from markupsafe import Markup, escape

from saddlepath.output.figures.labels import FONT, shortened, tick_labels, widened
from saddlepath.output.figures.panel import GREY, INK, Mark, Panel
from saddlepath.output.language import Language
from saddlepath.results.table import printable

# By the number of panels in a row.
_SIZES = {1: (331, 216), 2: (259, 187), 3: (173, 137)}
_LINE, _LETTER, _INCH = 1.25 * FONT, 0.58 * FONT, 72


class _Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]

    def place(self, values: np.ndarray | float, start: float, end: float) -> np.ndarray:
        return start + (end - start) * (np.asarray(values) - self.low) / (self.high - self.low)


def _limits(values: list[np.ndarray], margin: float) -> tuple[float, float]:
    every = np.concatenate(values)
    every = every[np.isfinite(every)]
    low, high = widened(float(every.min()), float(every.max())) if len(every) else (0.0, 1.0)
    return low - margin * (high - low), high + margin * (high - low)


def _round_numbers(low: float, high: float, most: float, whole: bool = False) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten: about `most`, and at least two if possible."""
    unit = 10 ** np.floor(np.log10((high - low) / most))
    steps = [max(step, whole) for step in unit * np.array([0.5, 1, 2, 5, 10])]
    options = [step * np.arange(np.ceil(low / step), high / step) + 0.0 for step in steps]
    enough = [ticks for ticks in options if len(ticks) >= 2] or options
    return next((ticks for ticks in enough if len(ticks) <= most), enough[-1]).tolist()


def _heights(panel: Panel, mark: Mark) -> list[np.ndarray]:
    heights = [mark.y] if mark.top is None else [mark.y, mark.top]
    return [np.log10(np.where(y > 0, y, np.nan)) for y in heights] if panel.log_y else heights


def _y_axis(panel: Panel, say: Language) -> _Axis:
    heights = [y for mark in panel.marks for y in _heights(panel, mark)]
    low, high = _limits([*heights, np.zeros(int(panel.zero))], 0.05)
    if not panel.log_y:
        ticks = _round_numbers(low, high, 6)
        return _Axis(low, high, dict(zip(ticks, tick_labels(ticks, say), strict=True)))
    ticks = _round_numbers(low, high, 6, whole=True)
    ticks = ticks if len(ticks) > 1 else np.log10(_round_numbers(10**low, 10**high, 4)).tolist()
    return _Axis(low, high, {y: say.number(10**y, "g").replace("1×", "") for y in ticks})


def _x_axis(panel: Panel, width: float, say: Language) -> _Axis:
    lines = any(mark.width for mark in panel.marks)
    low, high = _limits([mark.x for mark in panel.marks], 0.02 if lines else 0.15)
    if panel.ticks:
        low, high = min(low, *panel.ticks), max(high, *panel.ticks)
        return _Axis(low, high, {x: printable(text) for x, text in panel.ticks.items()})
    for most in (7, 5, 3):
        ticks = _round_numbers(low, high, most, panel.whole_x)
        labels = tick_labels(ticks, say)
        if sum(len(label) + 2 for label in labels) * _LETTER < width:
            break
    return _Axis(low, high, dict(zip(ticks, labels, strict=True)))


def _text(text: str, x: float, y: float, anchor: str, size: float = FONT, more: str = "") -> str:
    return "".join(
        f'<text x="{x:.1f}" y="{y + i * _LINE:.1f}" text-anchor="{anchor}" font-size="{size}"'
        f"{more}>{escape(line)}</text>"
        for i, line in enumerate(text.split("\n"))
    )


def _stroke(path: str, colour: str, width: float, more: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{more}/>'


def _runs(x: np.ndarray, *heights: np.ndarray) -> Iterator[list[list[str]]]:
    """For each stretch with no gap, the points of each of the lines."""
    known = np.flatnonzero(np.isfinite(x + sum(heights)))
    for run in filter(len, np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)):
        points = (zip(x[run].tolist(), y[run].tolist(), strict=True) for y in heights)
        yield [[f"{a:.1f} {b:.1f}" for a, b in line] for line in points]


def _shapes(mark: Mark, x: np.ndarray, heights: list[np.ndarray]) -> Iterator[str]:
    runs = list(_runs(x, *heights))
    if mark.top is not None:
        path = "".join(f"M{' '.join([*low, *reversed(high)])}z" for low, high in runs)
        yield f'<path d="{path}" fill="{mark.colour}" opacity="{mark.opacity}"/>'
        return
    if mark.width:
        dashes = " ".join(f"{mark.width * length:.1f}" for length in mark.dash) or "none"
        path = "".join(f"M{' '.join(points)}" for (points,) in runs)
        yield _stroke(path, mark.colour, mark.width, f' stroke-dasharray="{dashes}"')
    if mark.dots:
        path = "".join(f"M{point}h0" for (points,) in runs for point in points)
        yield _stroke(path, mark.colour, 4.5 if mark.width else 6, ' stroke-linecap="round"')


def picture(panel: Panel, columns: int, say: Language) -> Markup:
    width, height = _SIZES[columns]
    title = shortened(panel.title, 0.85 * width / _INCH, 2)
    x_label = shortened(panel.x_label, width / _INCH, 2)
    y_label = shortened(panel.y_label, height / _INCH, 2)
    y_axis = _y_axis(panel, say)
    above, below, beside = (_LINE * (1 + text.count("\n")) for text in (title, x_label, y_label))
    left = beside + 10 + _LETTER * max(map(len, y_axis.ticks.values()), default=0)
    right, top, bottom = width - 8, above + 7, height - below - 19
    x_axis = _x_axis(panel, right - left, say)

    parts = [
        _text(title, min(left, max(0, width - 1.1 * _LETTER * len(title))), 10, "start", FONT + 1),
        _text(x_label, (left + right) / 2, bottom + 26, "middle"),
        _text(y_label, -(top + bottom) / 2, 9, "middle", more=' transform="rotate(-90)"'),
    ]
    frame = f"M{left:.1f} {top:.1f}V{bottom:.1f}H{right}"
    for level, label in y_axis.ticks.items():
        y = float(y_axis.place(level, bottom, top))
        parts += [_stroke(f"M{left:.1f} {y:.1f}H{right}", "#e8e8e8", 0.6)]
        parts += [_text(label, left - 6, y + 3, "end", FONT - 0.5)]
        frame += f"M{left:.1f} {y:.1f}h-3"
    for level, label in x_axis.ticks.items():
        x = float(x_axis.place(level, left, right))
        parts += [_text(label, x, bottom + 13, "middle", FONT - 0.5)]
        frame += f"M{x:.1f} {bottom:.1f}v3"
    if panel.zero:
        frame += f"M{left:.1f} {y_axis.place(0, bottom, top):.1f}H{right}"
    parts.append(_stroke(frame, GREY, 0.7))
    # Bands go under lines, and lines under dots.
    for mark in sorted(panel.marks, key=lambda mark: (mark.top is None, not mark.width)):
        heights = [y_axis.place(y, bottom, top) for y in _heights(panel, mark)]
        parts += _shapes(mark, x_axis.place(mark.x, left, right), heights)
    box = f'viewBox="0 0 {width} {height}" role="img" aria-label="{escape(panel.title)}"'
    return Markup(f'<svg {box} fill="{INK}">{"".join(parts)}</svg>')


def swatch(mark: Mark) -> Markup:
    """What stands for a mark in a legend."""
    width = 1.33 * mark.width
    dashes = " ".join(f"{width * length:.1f}" for length in mark.dash) or "none"
    if mark.top is not None:
        shape = f'<rect width="26" height="10" opacity="{mark.opacity}"/>'
    elif width:
        shape = f'<path d="M0 5H26" stroke-width="{width:.1f}" stroke-dasharray="{dashes}"/>'
    else:
        shape = '<circle cx="19" cy="5" r="3"/>'
    colours = f'fill="{mark.colour}" stroke="{mark.colour}"'
    return Markup(f'<svg viewBox="0 0 26 10" aria-hidden="true" {colours}>{shape}</svg>')
