"""Figures over time: impulse responses, simulations, life-cycle profiles and transitions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.data.facts import COVERAGE, central_band
from saddlepath.errors import warn
from saddlepath.interface import spelled
from saddlepath.output.figures.panel import (
    COLOURS,
    DASHED,
    DOTTED,
    GREY,
    RED,
    Kinds,
    Panel,
    nth,
    periods_label,
    picked,
    titled,
)
from saddlepath.output.language import Language
from saddlepath.simulation.units import LEVEL, LOG
from saddlepath.solvers.by_age import CohortGains
from saddlepath.solvers.cross_section import WelfareGains

if TYPE_CHECKING:
    from saddlepath.simulation.irf import Responses
    from saddlepath.simulation.model_series import ModelSeries
    from saddlepath.simulation.profiles import Profiles
    from saddlepath.simulation.simulate import Simulation
    from saddlepath.solvers.transition.result import Transition

Names = str | Sequence[str] | None
# Fewer paths than this are too few for a band.
_ENOUGH = 20
_SHORT = 12
# A mean over a smaller share of the paths is mostly noise.
_RARE = 0.02


def series_panel(result: ModelSeries, name: str, say: Language, x_label: str = "") -> Panel:
    economy, unit = result.solution.model.economy, result.units[name]
    if unit == LEVEL:
        y_label = say("Level")
    elif unit == LOG:
        y_label = say("Deviation, %") if result.percent else say("Log deviation")
    else:
        y_label = say("Deviation × 100") if result.percent else say("Deviation")
    x_label = x_label or periods_label(economy, say)
    return Panel(titled(name, economy), x_label, y_label, zero=unit != LEVEL, whole_x=True)


def _scaled(result: ModelSeries, values: np.ndarray) -> np.ndarray:
    """Rounding error is no movement."""
    return np.where(abs(values) < 1e-13, 0.0, values) * (100 if result.percent else 1)


def moving_shocks(result: Responses) -> list[str]:
    each = zip(result.shocks, result.values, strict=True)
    return [shock for shock, paths in each if np.nan_to_num(paths).any()] or [result.shocks[0]]


def responses(
    result: Responses, say: Language, names: Names = None, shocks: Names = None
) -> list[Panel]:
    drawn = picked(shocks, result.shocks, moving_shocks(result))
    if shocks is None and len(drawn) > len(COLOURS):
        warn(
            f"the figure shows {len(COLOURS)} of {len(drawn)} shocks.",
            remedy="Choose others with "
            f"{spelled('--shock, or .plot(shocks=[…])', '.plot(shocks=[…])')}.",
        )
        drawn = drawn[: len(COLOURS)]
    idle = set(result.solution.shocks) - set(drawn)
    unit = periods_label(result.solution.model.economy, say)
    panels, irf = [], result.irf
    for name in picked(names, result.names, [x for x in result.shown if x not in idle]):
        panels.append(
            series_panel(result, name, say, say("{periods} after the shock", periods=unit))
        )
        for i, shock in enumerate(drawn):
            path, label = _scaled(result, irf[shock][name]), say("Shock to {name}", name=shock)
            panels[-1].line(np.arange(len(path)), path, label, **nth(i))
            if result.band is not None:
                low, high = (_scaled(result, x[shock][name]) for x in (result.lower, result.upper))
                panels[-1].band(np.arange(len(path)), low, high, colour=nth(i)["colour"])
    return panels


def simulated(result: Simulation, say: Language, names: Names = None) -> list[Panel]:
    panels, count = [], len(result.values)
    for name in picked(names, result.names, result.shown):
        paths = _scaled(result, result.values[:, result.names.index(name)])
        panels.append(panel := series_panel(result, name, say))
        if count >= _ENOUGH:
            low, high = central_band(paths)
            panel.band(result.periods, low, high, say("{share:.0%} of paths", share=COVERAGE))
            panel.line(result.periods, paths[0], say("Path {number}", number=1), width=1.1)
            continue
        for i, path in enumerate(paths):
            label = say("Path {number}", number=i + 1) if 1 < count <= len(COLOURS) else ""
            short = bool(np.isfinite(path).sum() <= _SHORT)
            panel.line(result.periods, path, label, colour=nth(i)["colour"], width=1.1, dots=short)
    return panels


def profiles(result: Profiles, say: Language, names: Names = None) -> list[Panel]:
    panels, risky = [], bool(result.solution.shocks)
    periods = result.periods[: np.count_nonzero(result.active >= _RARE)]
    for name in picked(names, result.names, result.shown):
        mean, spread = result.mean[name][: len(periods)], result.std[name][: len(periods)]
        panels.append(panel := series_panel(result, name, say))
        if name == "stop":
            panel.title, panel.y_label = say("Stopping"), say("Share of those left")
        elif risky:
            panel.band(periods, mean - spread, mean + spread, say("± one s.d."))
        panel.line(periods, mean, say("Mean") * risky, dots=len(mean) <= _SHORT)
    if "stop" in result.names and names is None:
        x_label = panels[0].x_label
        panels.append(Panel(say("Yet to stop"), x_label, say("Share of all"), whole_x=True))
        panels[-1].line(periods, result.active[: len(periods)], dots=len(periods) <= _SHORT)
    return panels


def transition(result: Transition, say: Language, names: Names = None) -> list[Panel]:
    economy, periods, panels = result.model.economy, result.periods, []
    after = [result.steady_state.get(name, np.inf) for name in result.before]
    moved = not np.allclose([*result.before.values()], after, 1e-9, 1e-12, equal_nan=True)
    for name in picked(names, [*result.path, *result.multipliers], result.shown):
        labels = titled(name, economy), periods_label(economy, say), say("Level")
        panels.append(panel := Panel(*labels, whole_x=True))
        panel.line(periods, result[name], dots=len(periods) <= _SHORT)
        ends, label = [periods[0], periods[-1]], say("Steady state")
        if moved and name in result.before:
            label, old = say("New steady state"), result.before[name]
            panel.line(ends, old, say("Old steady state"), colour=RED, dash=DOTTED, width=1.0)
        if name in result.steady_state:
            panel.line(ends, result.steady_state[name], label, colour=GREY, dash=DASHED, width=1.0)
    return panels


def of_responses(_: Any) -> Kinds:
    return {"irf": responses}


def of_simulation(_: Any) -> Kinds:
    return {"paths": simulated}


def of_profiles(_: Any) -> Kinds:
    return {"profiles": profiles}


def welfare_gains(result: Transition, say: Language) -> list[Panel]:
    found = result.welfare
    assert isinstance(found, WelfareGains)
    x_label = say("Wealth, {name}", name=found.asset)
    panel = Panel(say("Welfare gain"), x_label, say("Percent of consumption"), zero=True)
    panel.line(*found.curve(100 * found.gains))
    if not isinstance(found, CohortGains):
        return [panel]
    labels = say("Welfare gain, by cohort"), say("Period of birth"), say("Percent of consumption")
    births, gains = found.cohorts()
    cohorts = Panel(*labels, zero=True, whole_x=True)
    cohorts.line(births, 100 * gains, dots=len(births) <= _SHORT)
    return [cohorts, panel]


def of_transition(result: Transition) -> Kinds:
    kinds: Kinds = {"path": transition}
    return kinds | ({"welfare": welfare_gains} if isinstance(result.welfare, WelfareGains) else {})
