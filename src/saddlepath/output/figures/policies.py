"""Figures of policies: against the 45° line, and beside the linear rule."""

from __future__ import annotations

from numbers import Real

import numpy as np

from saddlepath.errors import InputError
from saddlepath.output.figures.panel import DASHED, GREY, RED, Panel, picked, titled
from saddlepath.output.figures.paths import Names
from saddlepath.output.figures.slices import At, Slice, axis_label
from saddlepath.output.language import Language
from saddlepath.solvers.methods import solve
from saddlepath.solvers.perturbation.solution import shown_names
from saddlepath.solvers.points import STOP
from saddlepath.solvers.solution import Solution

_STEPS = 60
# A policy this near to the 45° line, as a share of the range, is hard to read from it.
_NEAR = 0.15


def _usual(view: Slice) -> list[str]:
    """The stock on the axis first, then the other choices, or else the variables."""
    economy = view.table.economy
    twin = economy.aggregates.get(view.along)
    chosen = [x for x in (*economy.choices, STOP) if not (twin and twin.name == x)]
    names = [view.along, *(chosen if economy.problems else economy.variables)]
    return [name for name in dict.fromkeys(names) if name in view.table.policy]


def policy(
    solution: Solution,
    say: Language,
    names: Names = None,
    along: str | None = None,
    at: At = None,
    start: float | None = None,
) -> list[Panel]:
    view, panels = Slice(solution, say, along, at), []
    for name in picked(names, list(view.table.policy), _usual(view)):
        table = view.table.policy[name]
        if name == STOP and name not in solution.model.economy.reported:
            panel = view.panel(say("When to stop"), say("1 is stop, 0 is go on"))
        else:
            panel = view.panel(say("Policy for {name}", name=name), say("{name}, level", name=name))
        panels.append(view.draw(panel, table))
        if name != view.along:
            continue
        ends = view.x[[0, -1]]
        panel.line(ends, ends, say("45° line"), colour=GREY, width=0.9)
        rests = _rests(solution, view)
        if rests is not None:
            _staircases(panel, view.x, view.cut(table), start, say)
            panel.dots(rests, rests, say("Stationary point"))
        if names is None and np.nanmax(abs(view.cut(table) - view.x)) < _NEAR * np.ptp(ends):
            y_label = f"{name} − {view.symbol(name)}"
            change = view.panel(say("Change in {name}", name=name), y_label)
            panels.append(view.draw(change, table, view.x))
            change.zero = True
            change.dots(rests or [], 0.0, say("Stationary point"))
    return panels


def schedules(solution: Solution, say: Language, names: Names = None, at: At = None) -> list[Panel]:
    """Each against the stock that could be chosen, as a bond's price against the debt."""
    view, panels = Slice(solution, say, at=at), []
    for name in picked(names, list(solution.schedules)):
        labels = say("Schedule of {name}", name=name), say("{name}, level", name=name)
        panel = view.panel(*labels, chosen=True)
        panels.append(view.draw(panel, solution.schedules[name]))
    return panels


def _rests(solution: Solution, view: Slice) -> list[float] | None:
    """The stationary points, if the figure shows the whole law of motion."""
    if solution.rest_points is None or view.table.stocks != [view.along]:
        return None
    return [point[view.along] for point in solution.rest_points]


def _staircases(
    panel: Panel, x: np.ndarray, g: np.ndarray, start: float | None, say: Language
) -> None:
    """From `start`; or from the lowest stock and from the highest."""
    x, g = x[np.isfinite(g)], g[np.isfinite(g)]
    if start is not None and not (isinstance(start, Real) and x[0] <= start <= x[-1]):
        raise InputError(f"start is {start!r}.", remedy=f"Give a stock from {x[0]:g} to {x[-1]:g}.")
    # A falling policy winds round its stationary point, so one path shows both sides.
    ends = [x[0]] if g[-1] < g[0] else [x[0], x[-1]]
    paths = [[first] for first in (ends if start is None else [start])]
    for path in paths:
        for _ in range(_STEPS):
            path.append(np.interp(path[-1], x, g))
        corners = np.repeat(path, 2)
        panel.line(corners[:-1], corners[1:], say("Path of the stock"), colour=RED, width=0.9)


def against_linear(
    solution: Solution,
    say: Language,
    names: Names = None,
    along: str | None = None,
    at: At = None,
    linear: Solution | None = None,
) -> list[Panel]:
    view, panels = Slice(solution, say, along, at), []
    linear = linear or solve(solution.model, "linear")
    if not isinstance(linear, Solution) or (steady := linear.expansion_point) is None:
        raise InputError('linear takes a local solution, such as sp.solve(model, "second-order").')
    point, economy = view.point(), solution.model.economy
    point |= {x.name: point[X] for X, x in economy.aggregates.items() if X in point and not x.args}
    rest = {x: steady[x.partition("(")[0]] for x in (*linear.states, *linear.shocks)}
    rule = linear.policy_at(rest | point)
    for name in picked(names, [x for x in view.table.policy if x in rule], _usual(view)):
        # The stock's own policy is nearly the 45° line by any method, so its change is shown.
        less, table = view.x * (name == view.along), view.table.policy[name]
        if name == view.along:
            labels = say("Change in {name}", name=name), f"{name} − {view.symbol(name)}"
        else:
            labels = say("Policy for {name}", name=name), say("{name}, level", name=name)
        panels.append(panel := view.panel(*labels, single=True))
        panel.line(view.x, view.cut(table) - less, solution.method, dots=view.few)
        panel.line(view.x, rule[name] - less, linear.method, colour=RED, dash=DASHED)
        if view.x[0] <= (centre := steady[view.along.partition("(")[0]]) <= view.x[-1]:
            level = steady[name] - centre * (name == view.along)
            panel.dots([centre], level, say("Steady state"))
    return panels


def local_policy(
    solution: Solution, say: Language, names: Names = None, along: str | None = None
) -> list[Panel]:
    """Within a fifth of the steady state, or for a shock within three standard deviations."""
    economy, inputs = solution.model.economy, [*solution.states, *solution.shocks]
    along, steady = picked(along, inputs)[0], solution.expansion_point
    assert steady is not None
    point = {x: steady[x.partition("(")[0]] for x in inputs}
    centre, x_label = point[along], axis_label(along, economy, say)
    reach = abs(centre) / 5 or 0.1
    if along in solution.shocks:
        reach = 3 * economy.shocks[along].ar1(solution.parameters).settling().std or reach
    x = np.linspace(centre - reach, centre + reach, 101)
    rule, panels = solution.policy_at(point | {along: x}), []
    for name in picked(names, economy.reported, shown_names(economy, economy.reported)):
        title = say("Policy for {name}", name=titled(name, economy))
        panels.append(panel := Panel(title, x_label, say("{name}, level", name=name)))
        panel.line(x, rule[name])
        if name == along:
            panel.line(x, x, say("45° line"), colour=GREY, width=0.9)
        panel.dots([centre], steady[name], say("Steady state"))
    return panels
