"""A guess and the numerical solution along one stock, to set side by side."""

from __future__ import annotations

from typing import Any

import numpy as np

from saddlepath.diagnostics.theory.coefficients import GuessedEquation, sizes_of
from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem, Values
from saddlepath.expressions.graph import sym
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.points import state_name
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.tabulation import spread
from saddlepath.text import Text

_PLOTTED = 200


def in_period(reduced: ReducedProblem, at: Values, period: int) -> Values:
    size = len(next(iter(at.values()), [0]))
    return at | ({sym(PERIOD): np.full(size, float(period))} if reduced.setting.horizon else {})


def as_point(reduced: ReducedProblem, at: Values) -> dict[str, Any]:
    return {state_name(symbol, reduced.economy): levels for symbol, levels in at.items()}


def curves_of(
    bellman: GuessedEquation, thetas: list[np.ndarray], solution: Solution | None
) -> dict[str, Any]:
    """The form and the numerical solution along the first state, in the first period."""
    reduced = bellman.reduced
    axes = {
        s: nodes for s, nodes in (reduced.states | reduced.given).items() if s is not sym(PERIOD)
    }
    along = next(iter(axes), None)
    name = state_name(along, reduced.economy) if along else None
    solved = solution.tabulation.axes if solution and solution.tabulation else {}
    nodes = np.sort(solved.get(name, axes[along])) if along and name else np.zeros(1)
    levels = nodes[spread(len(nodes), _PLOTTED)]
    at = {s: np.full(len(levels), np.sort(x)[len(x) // 2]) for s, x in axes.items()}
    at = in_period(reduced, at | ({along: levels} if along else {}), 1)
    _, _, plan = bellman.applied(at, thetas[:2][-1], reduced.setting.horizon == 1)
    choices = reduced.evaluated(list(reduced.chosen.values()), plan)
    blank = np.where(reduced.reward(plan) > -np.inf, 0.0, np.nan)
    guessed = {x: level + blank for x, level in zip(reduced.chosen, choices, strict=True)}
    point, numerical = as_point(reduced, at), {}
    if solution:
        policy = {"value": solution.value_at(point), **solution.policy_at(point)}
        numerical = {
            x: np.atleast_1d(v) for x in ("value", *guessed) if (v := policy[x]) is not None
        }
    return {
        "stock": name,
        "levels": levels,
        "held": {x: float(level[0]) for x, level in point.items() if x != name},
        "guessed": {"value": bellman.value(at, thetas[0])[0], **guessed},
        "numerical": numerical,
    }


def disagreement(curves: dict[str, Any]) -> list[str]:
    if "value" not in curves["numerical"]:
        return []
    form, numerical = curves["guessed"]["value"], curves["numerical"]["value"]
    known = np.isfinite(form) & np.isfinite(numerical)
    gaps = abs(form[known] - numerical[known]) / sizes_of(form[known])
    if not known.any() or np.median(gaps) < 0.01:
        return []
    return [
        Text(
            "The numerical solution is far from it. Either the grid is coarse or holds the choice "
            "back, or this root of the equation breaks the transversality condition."
        )
    ]
