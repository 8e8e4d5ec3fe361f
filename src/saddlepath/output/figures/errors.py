"""Figures of Euler errors, along one stock, for one method or for several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.output.figures.panel import GREY, Kinds, Panel, nth
from saddlepath.output.figures.slices import axis_label
from saddlepath.output.language import Language

if TYPE_CHECKING:
    from saddlepath.diagnostics.accuracy import Accuracy
    from saddlepath.diagnostics.residuals.result import EulerErrors


def euler_panels(measured: Sequence[EulerErrors], say: Language) -> list[Panel]:
    y_label = say("Error, log₁₀")
    drawn = [errors for errors in measured if errors.stock and np.isfinite(errors.profile).any()]
    if not drawn:
        # With no stock to move along, each method has one figure.
        methods = {float(i): errors.solution.method for i, errors in enumerate(measured)}
        panel = Panel(say("Largest Euler error"), say("Method"), y_label, ticks=methods)
        panel.dots(list(methods), [errors.range_max for errors in measured])
        return [panel]
    first = drawn[0]
    drawn = [errors for errors in drawn if errors.stock == first.stock]
    x_label = axis_label(str(first.stock), first.solution.model.economy, say)
    panel = Panel(say("Euler errors"), x_label, y_label)
    if first.visited and first.solution.shocks:
        profiles = np.concatenate([errors.profile for errors in drawn])
        profiles = profiles[np.isfinite(profiles)]
        panel.band(first.visited, profiles.min(), profiles.max(), say("Ergodic set"), GREY)
    for i, errors in enumerate(drawn):
        panel.line(errors.levels, errors.profile, errors.solution.method, width=1.2, **nth(i))
    return [panel]


def _bounds(result: Accuracy, say: Language) -> list[Panel]:
    """What is left to show of a model with no Euler equation."""
    methods = dict(enumerate(result.runs))
    labels = say("Bound on the error of the value"), say("Method"), say("Error, log₁₀")
    panel = Panel(*labels, ticks={float(i): method for i, method in methods.items()})
    bounds = [
        np.nan if run.error_bound is None else run.error_bound for run in result.runs.values()
    ]
    panel.dots(list(methods), np.log10(np.maximum(bounds, 1e-16)))
    return [panel]


def of_errors(_: Any) -> Kinds:
    return {"euler": lambda errors, say: euler_panels([errors], say)}


def of_accuracy(result: Accuracy) -> Kinds:
    if not result.errors:
        return {"bounds": _bounds}
    return {"euler": lambda found, say: euler_panels(list(found.errors.values()), say)}
