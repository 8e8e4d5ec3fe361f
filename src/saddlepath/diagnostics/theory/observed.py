"""What a solution shows of the theory: its shape, its rate of contraction, and its envelope."""

from __future__ import annotations

import numpy as np

from saddlepath.diagnostics.budget import search_work, too_slow
from saddlepath.diagnostics.euler import no_euler_equation
from saddlepath.diagnostics.residuals.consumption import consumption_of
from saddlepath.diagnostics.residuals.kuhn_tucker import LagrangianJacobian
from saddlepath.diagnostics.residuals.marginal_values import MarginalValues
from saddlepath.diagnostics.theory.reduced_problem import is_general
from saddlepath.errors import InputError
from saddlepath.expressions.graph import sym
from saddlepath.model import Model
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.methods import solve
from saddlepath.solvers.solution import Solution

_SWEEPS, _MOST_WORK, _MOST_TRACED = 30, 2e10, 1e7
_MOST_POINTS = 2000
# Choosing among nodes ripples a concave value by less than this share of its range.
_RIPPLE = 1e-3


def shape_of(solution: Solution) -> dict[str, str]:
    """By the key of each conclusion, what the solution's own nodes show."""
    if (table := solution.tabulation) is None:
        return {}
    stocks, axes, seen = table.economy.states, list(table.axes), {}
    if stocks and (value := table.value) is not None:
        size = np.nanmax(value) - np.nanmin(value)
        steps = [np.diff(value, axis=axes.index(name)) for name in stocks]
        falls = any((step < -1e-9 * size).any() for step in steps)
        sag = max(_sag(np.moveaxis(value, axes.index(x), -1), table.axes[x]) for x in stocks)
        seen["increasing value"] = "no" if falls else "yes"
        seen["concave value"] = "no" if sag > _RIPPLE * size else "yes"
    if len(stocks) == 1:
        step = np.diff(table.policy[stocks[0]], axis=axes.index(stocks[0]))
        room = 1e-7 * np.ptp(table.axes[stocks[0]])
        words = [word for word, way in (("rises", 1), ("falls", -1)) if (way * step > room).any()]
        seen["monotone policy"] = "it " + (" and ".join(words) or "is flat")
    return seen


def _sag(value: np.ndarray, nodes: np.ndarray) -> float:
    """The most that a node lies below a chord, along the last axis."""
    most, n = 0.0, 1
    while 2 * n < len(nodes):
        share = (nodes[n:-n] - nodes[: -2 * n]) / (nodes[2 * n :] - nodes[: -2 * n])
        chord = (1 - share) * value[..., : -2 * n] + share * value[..., 2 * n :]
        most, n = float(np.fmax.reduce(chord - value[..., n:-n], None, initial=most)), 2 * n
    return most


def contraction_rates(model: Model) -> np.ndarray:
    """|V(n+1) - V(n)| / |V(n) - V(n-1)| in the sup norm, from V(0) = 0. Empty if too slow."""
    try:
        problem = DiscreteProblem(model, "textbook")
    except InputError:
        return np.zeros(0)
    states = np.prod([len(nodes) for nodes in problem.axes.values()]) + 1000
    work = (
        search_work(problem)
        if problem.direction or problem.concave_in_stock
        else problem.candidates
    )
    sweeps = int(min(_SWEEPS, _MOST_WORK / work, _MOST_TRACED / states))
    if sweeps < 3 or too_slow(problem):
        return np.zeros(0)
    solution = solve(model, "textbook", iterations=sweeps, trace=True)
    table, convergence = solution.tabulation, solution.convergence
    assert table and convergence and table.value is not None
    steps = np.array([entry["distance"] for entry in convergence.trace])
    # Rounding takes over once the steps are tiny.
    steps = steps[np.isfinite(steps) & (steps > 1e-9 * np.nanmax(abs(table.value)))]
    return steps[1:] / steps[:-1]


def envelope_residuals(solution: Solution) -> np.ndarray:
    """|V' - q|/|q| at inner nodes, for V' by central differences and q from the Lagrangian."""
    economy, table = solution.model.economy, solution.tabulation
    if table is None or table.value is None or is_general(economy) or no_euler_equation(economy):
        return np.zeros(0)
    axes, rng = table.axes, np.random.default_rng(0)
    stocks = [name for name in economy.states if len(axes[name]) > 2]
    size = max(20, min(_MOST_POINTS, 1_000_000 // solution.shock_process.size))
    index = tuple(rng.integers(x in stocks, len(v) - (x in stocks), size) for x, v in axes.items())
    points = {name: axes[name][i] for name, i in zip(axes, index, strict=True)}
    slopes = LagrangianJacobian(solution, consumption_of(solution, points))
    marginal, found = MarginalValues(slopes).outcome(points).marginal, [np.zeros(0)]
    for name in stocks:
        slope = np.gradient(table.value, axes[name], axis=list(axes).index(name))[index]
        q = marginal[:, slopes.states.index(sym(name, -1))]
        if (known := np.isfinite(slope + q)).any():
            floor = np.median(abs(q[known])) / 10 + 1e-300
            found.append(abs(slope - q)[known] / abs(q[known]).clip(floor))
    return np.concatenate(found)
