"""Figures of how households that differ respond: Jacobians, propensities and channels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.output.figures.panel import INK, Kinds, Panel, nth, periods_label, picked
from saddlepath.output.figures.paths import Names, series_panel
from saddlepath.output.language import Language
from saddlepath.simulation.channels import TOTAL

if TYPE_CHECKING:
    from saddlepath.simulation.channels import Channels
    from saddlepath.simulation.jacobians import Jacobians, Propensities

_PERIODS = 50


def columns(result: Jacobians, say: Language, names: Names = None) -> list[Panel]:
    panels, x_label = [], periods_label(result.model.economy, say)
    for name in picked(names, list(result.jacobians)):
        for price, matrix in result[name].items():
            title = say("{name}, when {price} rises in period s", name=name, price=price)
            panels.append(Panel(title, x_label, say("Derivative"), zero=True, whole_x=True))
            for i, s in enumerate(result.dates):
                column = matrix[:_PERIODS, s]
                panels[-1].line(np.arange(len(column)), column, f"s = {s}", **nth(i))
    return panels


def propensities(result: Propensities, say: Language) -> list[Panel]:
    y_label, path = say("Share of the gift"), result.by_period
    x_label = say("Wealth, {name}", name=result.households.asset)
    first = Panel(say("Consumed at once"), x_label, y_label, zero=True)
    first.line(*result.households.curve(result.mpc))
    x_label = periods_label(result.model.economy, say)
    second = Panel(say("Consumed in each period"), x_label, y_label, zero=True, whole_x=True)
    second.line(np.arange(len(path)), path, dots=True)
    return [first, second]


def channels(result: Channels, say: Language) -> list[Panel]:
    panels, factor = [], 100 if result.percent else 1
    for shock, responses in result.channels.items():
        for name, parts in responses.items():
            panels.append(panel := series_panel(result, name, say))
            panel.title = say("{name}, after a shock to {shock}", name=name, shock=shock)
            periods = np.arange(len(parts[TOTAL]))
            panel.line(periods, factor * parts[TOTAL], say("Total"), colour=INK)
            for price in (price for price in parts if price != TOTAL):
                style = nth(result.prices.index(price))
                panel.line(periods, factor * parts[price], price, **style)
    return panels


def of_jacobians(_: Any) -> Kinds:
    return {"jacobians": columns}


def of_propensities(_: Any) -> Kinds:
    return {"mpc": propensities}


def of_channels(_: Any) -> Kinds:
    return {"channels": channels}
