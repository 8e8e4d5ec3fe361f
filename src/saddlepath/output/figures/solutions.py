"""The figures that a solution has, with those of stopping problems and of distributions."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.model.optimality.conditions import obstacle
from saddlepath.output.figures import paths, policies, values
from saddlepath.output.figures.panel import GREY, INK, Kinds, Panel, nth, picked
from saddlepath.output.figures.slices import At, Slice, populated, stocks_of
from saddlepath.output.language import Language

if TYPE_CHECKING:
    from saddlepath.solvers.discrete.solution import GridSolution
    from saddlepath.solvers.equilibrium.population import StationarySolution
    from saddlepath.solvers.perturbation.solution import LinearSolution
    from saddlepath.solvers.solution import Solution
    from saddlepath.solvers.tabulated import GlobalSolution

_BINS = 50


def reservation(
    solution: GridSolution, say: Language, along: str | None = None, at: At = None
) -> list[Panel]:
    """Over the other axes. A single threshold is shown where stopping and going on cross."""
    panels = []
    for shock, level in solution.reservation.items():
        title = say("Reservation level of {name}", name=shock)
        if np.ndim(level):
            axes = {name: nodes for name, nodes in solution.axes.items() if name != shock}
            chains = {name: chain for name, chain in solution.chains.items() if name != shock}
            view = Slice(replace(solution, axes=axes, chains=chains), say, along, at)
            panels.append(view.draw(view.panel(title, say("{name}, level", name=shock)), level))
            continue
        view = Slice(solution, say)
        assert solution.value is not None and solution.gain is not None
        value, gain = view.cut(solution.value), view.cut(solution.gain)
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


def wealth(solution: StationarySolution, say: Language) -> list[Panel]:
    x_label = say("Wealth, {name}", name=solution.wealth_name)
    labels = say("Distribution of wealth"), x_label, say("Households in each bin, %")
    panels = [panel := _histogram(*labels, *solution.wealth)]
    panel.dots([np.dot(*solution.wealth)], 0.0, say("Mean"), INK)
    if np.isfinite(solution.gini):
        title = say("Lorenz curve, Gini {gini:.3f}", gini=solution.gini)
        panels.append(Panel(title, say("Households, poorest first, %"), say("Their wealth, %")))
        panels[-1].line([0, 100], [0, 100], say("Equality"), colour=GREY, width=0.9)
        panels[-1].line(*(100 * np.array(solution.lorenz)))
    return panels


def distribution(solution: GlobalSolution, say: Language, names: paths.Names = None) -> list[Panel]:
    solution = getattr(solution, "along_equilibrium", solution)
    mass, panels = solution.stationary_distribution(), []
    for name in picked(names, stocks_of(solution)):
        others = tuple(i for i, axis in enumerate(solution.axes) if axis != name)
        title = say("Long-run distribution of {name}", name=name)
        labels = title, say("{name}, level", name=name), say("Probability, %")
        panels.append(_histogram(*labels, solution.axes[name], mass.sum(axis=others)))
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


def of_global(solution: GlobalSolution) -> Kinds:
    economy, stocks = solution.model.economy, stocks_of(solution)
    stops = bool(economy.problem and economy.problem.stop)
    risky = any(len(solution.axes[shock]) > 1 for shock in solution.shocks)
    smooth = bool(stocks) and not obstacle(economy)
    figures: list[tuple[str, Any, Any]] = [
        ("reservation", reservation, stops and risky and _has_threshold(solution)),
        ("distribution", wealth, hasattr(solution, "wealth_name")),
        ("policy", policies.policy, solution.axes),
        ("value", values.value, solution.axes and solution.value is not None),
        ("iterates", values.iterates, solution.axes and values.has_iterates(solution)),
        ("convergence", values.convergence, len(solution.trace) > 1),
        ("long-run", distribution, smooth and risky and solution.converged),
        ("linear", policies.against_linear, smooth),
        ("euler", _euler, stocks and not stops),
    ]
    return {kind: figure for kind, figure, applies in figures if applies}


def _has_threshold(solution: Any) -> bool:
    return any(np.isfinite(level).any() for level in getattr(solution, "reservation", {}).values())


def of_local(solution: LinearSolution) -> Kinds:
    if not (solution.states or solution.shocks):
        return {}
    moves: Kinds = {"irf": _responses} if solution.covariance.any() else {}
    return moves | {"policy": policies.local_policy, "euler": _euler}
