"""Finds the figures that a result has, and draws them on axes or into a file."""

from __future__ import annotations

import importlib
import inspect
import os
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Place, warn
from saddlepath.files import replacing
from saddlepath.output.figures.panel import MOST_PANELS, Kinds, Panel
from saddlepath.output.language import Language
from saddlepath.results import Result

# These solve something more, so "all" leaves them out.
_ON_REQUEST = ("linear", "euler", "long-run")
_FORMATS = ("png", "svg", "pdf")


def kinds_of(result: Result) -> Kinds:
    module, _, name = result._figures.partition(".")
    if not module:
        return {}
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)(result)


def panels_of(result: Result, kind: str | None, say: Language, **options: Any) -> list[Panel]:
    """Those of one kind, or of "all". Each kind takes the options that it knows."""
    if not (kinds := kinds_of(result)):
        raise InputError(
            "this result has nothing to draw.", remedy="Print it, or save it as a table."
        )
    kind = kind or next(iter(kinds))
    if kind not in (known := [*kinds, "all"]):
        raise InputError(
            f"this result has no figure '{kind}'.", remedy=f"Choose from: {', '.join(known)}."
        )
    names = [kind] if kind != "all" else [x for x in kinds if x not in _ON_REQUEST] or [*kinds]
    takes = {name: list(inspect.signature(kinds[name]).parameters)[2:] for name in names}
    accepted = dict.fromkeys([*(x for own in takes.values() for x in own), "ax", "lang"])
    for option in options.keys() - accepted:
        raise InputError(
            f"'{kind}' has no option '{option}'.", remedy=f"It takes {', '.join(accepted)}."
        )
    with np.errstate(all="ignore"):
        groups = [
            kinds[name](result, say, **{x: options[x] for x in own if x in options})
            for name, own in takes.items()
        ]
    return [panel for group in _capped(groups) for panel in group]


def _capped(groups: list[list[Panel]]) -> list[list[Panel]]:
    groups = [[panel for panel in group if panel.marks] for group in groups]
    if not (total := sum(map(len, groups))):
        raise InputError(
            "there are no finite numbers to draw here.", remedy="Try another kind of figure."
        )
    while sum(map(len, groups)) > MOST_PANELS:
        max(reversed(groups), key=len).pop()
    if total > MOST_PANELS:
        warn(
            f"the figure shows {MOST_PANELS} of {total} panels.",
            remedy="Choose others in Python, with .plot(names=[…]).",
        )
    return groups


def _title(result: Any) -> str:
    model = getattr(getattr(result, "solution", result), "model", None)
    return getattr(model, "name", "")


def plot(
    result: Result, kind: str | None = None, *, ax: Any = None, lang: str = "en", **options: Any
) -> Any:
    """The axes, or an array of them for several panels. `ax` gives your own to draw on."""
    from matplotlib.axes import Axes

    from saddlepath.output.figures import canvas

    say = Language(lang)
    panels = panels_of(result, kind, say, **options)
    if ax is None:
        from matplotlib import pyplot

        axes = canvas.arrange(pyplot.figure(), panels, _title(result))
    else:
        axes = list(np.ravel(ax))[: len(panels)]
        if len(axes) < len(panels) or not all(isinstance(one, Axes) for one in axes):
            raise InputError(
                f"this figure has {len(panels)} panel{'s' * (len(panels) > 1)}.",
                remedy="Give ax as many Matplotlib axes, or draw fewer with names=[…].",
            )
    canvas.draw_all(panels, axes, say)
    return axes[0] if len(axes) == 1 else np.array(axes)


def save_plot(result: Result, path: str | os.PathLike[str]) -> None:
    """Every figure of the result in one file. It needs no display, and leaves pyplot alone."""
    if (form := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError("end a figure's name in .png, .svg or .pdf.", Place(os.fspath(path)))
    from matplotlib.figure import Figure

    from saddlepath.output.figures import canvas

    figure, say = Figure(), Language()
    panels = panels_of(result, "all", say)
    canvas.draw_all(panels, canvas.arrange(figure, panels, _title(result)), say)
    with replacing(path) as stream:
        canvas.write(figure, stream, form)
