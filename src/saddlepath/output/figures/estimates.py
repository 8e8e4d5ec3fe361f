"""Figures of estimation: priors and posteriors, traces, smoothed history, and fan charts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.output.figures.panel import (
    BLUE,
    COLOURS,
    DASHED,
    DOTTED,
    GREY,
    INK,
    Kinds,
    Panel,
    picked,
    titled,
)
from saddlepath.output.language import Language

if TYPE_CHECKING:
    from saddlepath.estimation.likelihood.history_results import Forecast, History
    from saddlepath.estimation.likelihood.result import Estimate

Names = str | Sequence[str] | None
_BINS = 400


def _smoothed_density(draws: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """A normal kernel over a fine histogram, reflected at its ends."""
    from scipy.ndimage import gaussian_filter1d

    width = 1.5 * draws.std() * draws.size**-0.2 + 1e-12
    span = max(low, draws.min() - 3 * width), min(high, draws.max() + 3 * width)
    heights, edges = np.histogram(draws, _BINS, span, density=True)
    return (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(heights, width / (edges[1] - edges[0]))


def posteriors(result: Estimate, say: Language, names: Names = None) -> list[Panel]:
    panels = []
    for name in picked(names, result.names):
        i, prior, mode = result.names.index(name), result.priors[name], result.mode[name]
        low, high, error = result.lower[i], result.upper[i], result.std_error[name]
        panels.append(panel := Panel(name, "", say("Density")))
        x, y = np.array([mode]), np.zeros(1)
        if result.draws:
            x, y = _smoothed_density(result.draws[name], low, high)
            panel.line(x, y, say("Posterior"))
        elif error > 0:
            x = np.linspace(max(low, mode - 4 * error), min(high, mode + 4 * error), _BINS)
            y = np.exp(-(((x - mode) / error) ** 2) / 2) / (error * np.sqrt(2 * np.pi))
            panel.line(x, y, say("Normal approximation"))
        if prior:
            reach = 2.5 * (min(prior.sd, prior.mean / 2) if "inverse" in prior.family else prior.sd)
            ends = (
                max(low, min(x[0], prior.mean - reach)),
                min(high, max(x[-1], prior.mean + reach)),
            )
            x = np.linspace(*ends, _BINS)[1:-1]
            heights = np.exp([prior.log_density(point) for point in x.tolist()])
            # A prior with a pole would flatten the rest.
            heights[heights > 3 * (y.max() or np.inf)] = np.nan
            panel.line(x, heights, say("Prior"), colour=GREY, dash=DASHED)
            y = np.append(y, np.nanmax(heights, initial=0))
        panel.line(mode, [0, y.max() or 1], say("Mode"), colour=INK, dash=DOTTED, width=1.0)
    return panels


def traces(result: Estimate, say: Language, names: Names = None) -> list[Panel]:
    panels = []
    for name in picked(names, result.names):
        panels.append(panel := Panel(name, say("Draw"), "", whole_x=True))
        for i, chain in enumerate(result.draws[name][: len(COLOURS)]):
            steps = np.arange(0, len(chain), 1 + len(chain) // 500)
            label = say("Chain {number}", number=i + 1)
            panel.line(steps + 1, chain[steps], label, colour=COLOURS[i], width=0.5)
    return panels


def _over_time(
    title: str, labels: Sequence[str], say: Language, y_label: str, **more: Any
) -> Panel:
    """Its x counts the periods from 0."""
    steps = (1, 2, 4, 12, 20, 40, 120)
    step = next((x for x in steps if len(labels) <= 5 * x), len(labels) // 4)
    ticks = {float(t): say.period(labels[t]) for t in range(0, len(labels), step)}
    return Panel(title, "", y_label, ticks=ticks, **more)


def decomposition(result: History, say: Language, names: Names = None) -> list[Panel]:
    """Stacked bars. If there are more shocks than colours, the smallest are taken together."""
    panels, drawn = [], picked(names, [*result.series], result.observed)
    *shocks, initial = result.decomposition[drawn[0]]
    sizes = np.array([[x.var() for x in result.decomposition[name].values()] for name in drawn])
    weights = (sizes / (sizes.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)[:-1]
    count = len(shocks) if len(shocks) <= len(COLOURS) else len(COLOURS) - 1
    largest = [shocks[i] for i in sorted(np.argsort(-weights)[:count])]
    t = np.arange(len(result.periods))
    edges = (t[:, None] + [-0.5, 0.5]).ravel()
    for name in drawn:
        parts, title = result.decomposition[name], titled(name, result.model.economy)
        bars = [(z, parts[z], colour) for z, colour in zip(largest, COLOURS, strict=False)]
        if rest := [parts[z] for z in shocks if z not in largest]:
            bars.append((say("Other shocks"), np.sum(rest, axis=0), COLOURS[-1]))
        bars.append((say("Initial state"), parts[initial], GREY))
        panels.append(panel := _over_time(title, result.periods, say, say("Deviation"), zero=True))
        above, below = np.zeros((2, len(t)))
        for label, part, colour in bars:
            base = np.where(part > 0, above, below)
            panel.band(edges, base.repeat(2), (base + part).repeat(2), label, colour, opacity=0.75)
            above, below = above + part.clip(min=0), below + part.clip(max=0)
        panel.line(t, above + below, say("Total"), colour=INK, width=1.0)
    return panels


def innovations(result: History, say: Language, shocks: Names = None) -> list[Panel]:
    panels = []
    for name in picked(shocks, [*result.innovations]):
        title = say("Innovations of {name}", name=name)
        panels.append(_over_time(title, result.periods, say, "", zero=True))
        panels[-1].line(np.arange(len(result.periods)), result.innovations[name], width=1.1)
    return panels


def smoothed(result: History, say: Language, names: Names = None) -> list[Panel]:
    panels, t = [], np.arange(len(result.periods))
    for name in picked(names, [*result.series], result.shown):
        title = titled(name, result.model.economy)
        panels.append(panel := _over_time(title, result.periods, say, say("Level")))
        panel.line(t, result.series[name], say("Smoothed"), width=1.3)
        if name in result.observed:
            panel.line(t, result.observed[name], say("Data"), colour=INK, dash=DOTTED, width=1.1)
    return panels


def fans(result: Forecast, say: Language, names: Names = None) -> list[Panel]:
    panels, past = [], result.sample[-max(24, 2 * len(result.periods)) :]
    ahead = len(past) + np.arange(len(result.periods))
    for name in picked(names, [*result.forecast], result.observed):
        title = titled(name, result.model.economy)
        panels.append(panel := _over_time(title, [*past, *result.periods], say, say("Level")))
        if name in result.observed:
            seen = result.observed[name][-len(past) :]
            panel.line(np.arange(len(past)), seen, say("Data"), colour=INK, width=1.1)
        for share, (low, high) in result.bands.items():
            label, opacity = say("{share:.0%} band", share=share), 0.6 - share / 2
            panel.band(ahead, low[name], high[name], label, BLUE, opacity=opacity)
        panel.line(ahead, result.forecast[name], say("Forecast"))
    return panels


def of_estimate(result: Estimate) -> Kinds:
    return (
        {"posterior": posteriors, "traces": traces} if result.draws else {"posterior": posteriors}
    )


def of_history(_: Any) -> Kinds:
    return {"decomposition": decomposition, "innovations": innovations, "series": smoothed}


def of_forecast(_: Any) -> Kinds:
    return {"fan": fans}
