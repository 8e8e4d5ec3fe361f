"""Figures of a sweep: each result against one parameter, with a line for each level of the rest."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from saddlepath.errors import warn
from saddlepath.output.figures.panel import COLOURS, Kinds, Panel, nth, picked
from saddlepath.output.figures.paths import Names
from saddlepath.output.language import Language
from saddlepath.solvers.tabulation import spread

if TYPE_CHECKING:
    from saddlepath.estimation.sweep.result import Sweep

_DOTTED = 25


def _columns(sweep: Sweep, say: Language) -> dict[str, tuple[str, float]]:
    """Those worth drawing, with the label and the scale of each: s.d.s, or else levels."""
    layout, solved = sweep._layout, [row for row in sweep._rows if not row.error]
    columns: dict[str, tuple[str, float]] = {}
    for name in layout.names("std"):
        logged = all(name in row.in_logs for row in solved)
        columns[f"std.{name}"] = (say("S.d., %"), 100) if logged else (say("S.d., level"), 1)
    groups = {
        "reservation": say("Reservation level"),
        "stopping": say("Level"),
        "wealth": say("Wealth"),
        "steady_state": say("Steady state"),
        "fixed_point": say("Stationary point"),
        "mean": say("Mean"),
    }
    columns = {key: x for key, x in columns.items() if np.nan_to_num(sweep[key]).any()}
    for group, label in groups.items() if not columns else ():
        keys = [f"{group}.{name}" for name in layout.names(group)]
        columns |= {key: (label, 1) for key in keys if np.nan_to_num(sweep[key]).any()}
    return columns


def lines(
    sweep: Sweep, say: Language, names: Names = None, along: str | None = None
) -> list[Panel]:
    """`names` are columns, such as "std.y" or "steady_state.k"."""
    finest = sorted(sweep.varied, key=lambda name: -len(np.unique(sweep[name])))
    along = picked(along, sweep.varied, finest)[0]
    x, others = sweep[along], [name for name in sweep.varied if name != along]
    held = np.array([sweep[name] for name in others]).reshape(len(others), len(x)).T
    levels = np.unique(held, axis=0)
    # Points from a table need not lie on lines.
    scattered = 2 * len(levels) > len(x)
    if len(levels) > len(COLOURS) and not scattered:
        warn(f"the figure shows {len(COLOURS)} of {len(levels)} levels of {', '.join(others)}.")
    usual, panels = _columns(sweep, say), []
    for key in [names] if isinstance(names, str) else names or usual:
        y_label, scale = usual.get(key, (key, 1))
        panels.append(panel := Panel(key.partition(".")[2] or key, along, y_label))
        if scattered:
            panel.dots(x, scale * sweep[key], colour=COLOURS[0])
            continue
        for i, level in enumerate(levels[spread(len(levels), len(COLOURS))]):
            on = np.flatnonzero((held == level).all(axis=1))
            on = on[np.argsort(x[on])]
            label = "; ".join(f"{n} = {say.number(v)}" for n, v in zip(others, level, strict=True))
            panel.line(x[on], scale * sweep[key][on], label, dots=len(on) <= _DOTTED, **nth(i))
    return panels


def of_sweep(_: Sweep) -> Kinds:
    return {"sweep": lines}
