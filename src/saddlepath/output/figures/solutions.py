"""The figures that a solution has, with those of stopping problems and of distributions."""

from __future__ import annotations

from typing import Any

import numpy as np

from saddlepath.model.optimality.conditions import obstacle
from saddlepath.output.figures import paths, policies, values
from saddlepath.output.figures.panel import GREY, INK, Kinds, Panel, nth, picked
from saddlepath.output.figures.slices import At, Slice, populated
from saddlepath.output.language import Language
from saddlepath.solvers.solution import Solution

_BINS = 50
_FEW_AGES = 12


def reservation(
    solution: Solution, say: Language, along: str | None = None, at: At = None
) -> list[Panel]:
    """Over the other axes. A single threshold is shown where stopping and going on cross."""
    panels, rule = [], solution.stopping_rule
    assert rule is not None
    for shock, level in rule.reservation.items():
        title = say("Reservation level of {name}", name=shock)
        if np.ndim(level):
            view = Slice(solution, say, along, at, without=shock)
            panels.append(view.draw(view.panel(title, say("{name}, level", name=shock)), level))
            continue
        view = Slice(solution, say)
        assert rule.table.value is not None
        value, gain = view.cut(rule.table.value), view.cut(rule.gain)
        stopping, waiting = value + gain.clip(max=0), value - gain.clip(min=0)
        panels.append(panel := view.panel(title, say("Value")))
        panel.line(view.x, stopping, say("Stop"))
        panel.line(view.x, waiting, say("Go on"), **nth(1))
        label = say("Indifference at {level}", level=float(level))
        panel.dots([level], np.interp(level, view.x, stopping), label)
    return panels


def _histogram(title: str, x_label: str, y_label: str, x: np.ndarray, mass: np.ndarray) -> Panel:
    """On equal bins, since a grid's nodes may crowd at one end."""
    first, last = np.flatnonzero(mass.cumsum() > 1e-4)[0], min(populated(mass), len(x))
    x, mass, panel = x[first:last], mass[first:last], Panel(title, x_label, y_label, zero=True)
    if len(x) <= _BINS:
        for level, share in zip(x, mass, strict=True):
            panel.line([level, level], [0, 100 * share])
        panel.dots(x, 100 * mass, colour=panel.marks[0].colour)
        return panel
    edges = np.linspace(x[0], x[-1], _BINS + 1)
    # Each node's mass is spread over its cell, or bins would catch unequal numbers of nodes.
    below = np.interp(edges, np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]], np.r_[0, mass.cumsum()])
    steps, heights = np.repeat(edges, 2)[1:-1], np.repeat(100 * np.diff(below), 2)
    panel.band(steps, 0.0, heights)
    panel.line(steps, heights, width=1.1)
    return panel


def wealth(solution: Solution, say: Language) -> list[Panel]:
    population = solution.population
    assert population is not None
    name = population.asset
    x_label = say("Wealth, {name}", name=name)
    labels = say("Distribution of wealth"), x_label, say("Households in each bin, %")
    if not population.is_wealth:
        title = say("Long-run distribution of {name}", name=name)
        labels = title, say("{name}, level", name=name), say("Share of the population, %")
    panels = [panel := _histogram(*labels, population.nodes, population.mass)]
    panel.dots([population.mean], 0.0, say("Mean"), INK)
    if np.isfinite(population.gini):
        title = say("Lorenz curve, Gini {gini:.3f}", gini=population.gini)
        panels.append(Panel(title, say("Households, poorest first, %"), say("Their wealth, %")))
        panels[-1].line([0, 100], [0, 100], say("Equality"), colour=GREY, width=0.9)
        panels[-1].line(*(100 * np.array(population.lorenz)))
    return panels


def by_age(solution: Solution, say: Language, names: paths.Names = None) -> list[Panel]:
    ages, panels = solution.by_age, []
    assert ages is not None
    usual, few = [x for x in ages.mean if x not in solution.shocks], len(ages.age) <= _FEW_AGES
    for name in picked(names, list(ages.mean), usual):
        mean, spread = ages.mean[name], ages.std[name]
        panels.append(panel := Panel(name, say("Age"), say("Level"), whole_x=True))
        if banded := solution.tabulation and solution.tabulation.risky:
            banded = name not in solution.model.economy.choices or name in ages.gini
        if banded:
            panel.band(ages.age, mean - spread, mean + spread, say("± one s.d."))
        panel.line(ages.age, mean, say("Mean") * bool(banded), dots=few)
    if names is None:
        labels = say("Age"), say("Share of the population, %")
        panels.append(Panel(say("Population"), *labels, zero=True, whole_x=True))
        panels[-1].line(ages.age, 100 * ages.share, dots=few)
    return panels


def inequality(solution: Solution, say: Language, names: paths.Names = None) -> list[Panel]:
    ages = solution.by_age
    assert ages is not None
    labels = say("Inequality by age"), say("Age"), say("Gini coefficient")
    panel = Panel(*labels, zero=True, whole_x=True)
    for i, name in enumerate(picked(names, list(ages.gini))):
        panel.line(ages.age, ages.gini[name], name, **nth(i))
    return [panel]


def distribution(solution: Solution, say: Language, names: paths.Names = None) -> list[Panel]:
    table = solution.economy_wide
    assert table is not None
    mass, panels = table.stationary_distribution(), []
    for name in picked(names, table.stocks):
        others = tuple(i for i, axis in enumerate(table.axes) if axis != name)
        title = say("Long-run distribution of {name}", name=name)
        labels = title, say("{name}, level", name=name), say("Probability, %")
        panels.append(_histogram(*labels, table.axes[name], mass.sum(axis=others)))
    return panels


def _responses(
    solution: Solution, say: Language, names: paths.Names = None, shocks: paths.Names = None
) -> list[Panel]:
    from saddlepath.simulation.irf import irf

    return paths.responses(irf(solution), say, names, shocks)


def _euler(solution: Solution, say: Language) -> list[Panel]:
    from saddlepath.diagnostics.euler import euler_errors
    from saddlepath.output.figures.errors import euler_panels

    return euler_panels([euler_errors(solution)], say)


def of_solution(solution: Solution) -> Kinds:
    """Each figure whose material the solution offers. The first is the default."""
    table, rule, convergence = solution.tabulation, solution.stopping_rule, solution.convergence
    # The dynamics of a population are costly, so they are computed only if they are drawn.
    shared, local = solution.model.economy.aggregate_shocks, solution.expansion_point is not None
    space = None if shared else solution.dynamics.state_space
    axes, stocks, risky = (table.axes, table.stocks, table.risky) if table else ({}, [], False)
    inputs = bool(solution.states or solution.shocks)
    smooth = bool(stocks) and not obstacle(solution.model.economy)
    threshold = rule and any(np.isfinite(level).any() for level in rule.reservation.values())
    figures: list[tuple[str, Any, Any]] = [
        ("reservation", reservation, risky and threshold),
        ("age", by_age, solution.by_age),
        ("inequality", inequality, solution.by_age and solution.by_age.gini),
        ("distribution", wealth, solution.population),
        ("irf", _responses, shared or (space and space.B.any())),
        ("policy", policies.policy, axes),
        ("policy", policies.local_policy, local and inputs),
        ("schedule", policies.schedules, axes and solution.schedules),
        ("value", values.value, axes and table and table.value is not None),
        ("iterates", values.iterates, axes and values.has_iterates(solution)),
        ("convergence", values.convergence, values.has_distances(solution)),
        ("long-run", distribution, smooth and risky and convergence and convergence.converged),
        ("linear", policies.against_linear, smooth),
        ("euler", _euler, (stocks and not rule) or (local and inputs)),
    ]
    return {kind: figure for kind, figure, applies in figures if applies}
