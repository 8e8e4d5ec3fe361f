"""Blackwell's conditions for a recursion that is not a sum with a given discount factor.

    monotonicity   V ≤ W implies T V ≤ T W
    discounting    T(V + a) ≤ T V + β a for every constant a ≥ 0, with one β below 1

They are proved where the discount factor of a sum is proved to stay in [0, 1). Otherwise they are
tried on the grid, at value functions near those that the iteration passes through.
"""

from __future__ import annotations

import numpy as np

from saddlepath.diagnostics.theory.findings import (
    PROVED,
    SEEN,
    UNKNOWN,
    VIOLATED,
    Conclusion,
    Finding,
    concluded,
)
from saddlepath.solvers.discrete.general import GeneralBellman
from saddlepath.solvers.discrete.problem import DiscreteProblem

_STATEMENTS = {
    "monotone": "a higher value next period never lowers today's",
    "discounting": "adding a to next period's value adds at most βa to today's, with β < 1",
}
_SWEEPS, _TRIED = 64, (1, 2, 4, 8, 16, 32, 64)
_ROUNDING = 1e-7


def blackwell_findings(problem: DiscreteProblem) -> dict[str, Finding]:
    results: dict[str, tuple[str, str]]
    if problem.follows_policy:
        reason = "the operator acts on next period's policy too"
        results = dict.fromkeys(_STATEMENTS, (UNKNOWN, reason))
    elif problem.modulus is not None:
        results = {"monotone": (PROVED, ""), "discounting": (PROVED, f"β is {problem.modulus:.6g}")}
    else:
        fall, rate = _sampled(GeneralBellman(problem))
        results = {
            "monotone": (VIOLATED, f"a rise of 1 lowers it by {fall:.4g}")
            if fall > _ROUNDING
            else (SEEN, ""),
            "discounting": (SEEN if rate < 1 - _ROUNDING else VIOLATED, f"β reaches {rate:.6g}"),
        }
    found = {key: Finding(_STATEMENTS[key], *result) for key, result in results.items()}
    if problem.horizon:
        found["discounting"] = Finding("the horizon is finite", PROVED, f"it is {problem.horizon}")
    return found


def blackwell_conclusions(found: dict[str, Finding], finite: bool) -> dict[str, Conclusion]:
    if finite:
        statement = "backward induction gives the one value function"
        return {"unique": concluded(statement, ("discounting",), found)}
    statement = "the Bellman operator is a contraction, with one bounded fixed point"
    return {"unique": concluded(statement, tuple(found), found)}


def _sampled(bellman: GeneralBellman) -> tuple[float, float]:
    """The largest fall of T V after a rise in V, and its largest rise after a constant one."""
    random, horizon = np.random.default_rng(0), bellman.problem.horizon
    value = bellman.terminal_value() if horizon else bellman.first_value()
    fall = rate = 0.0
    for sweep in range(1, min(_SWEEPS, horizon or _SWEEPS) + 1):
        period = horizon and horizon + 1 - sweep
        new = bellman.apply(value, period)
        size = np.median(abs(value[np.isfinite(value)])) if np.isfinite(value).any() else 0
        if sweep in _TRIED and 0 < size < 1e100:
            step = size / 100
            uneven = bellman.apply(value + step * (random.random(len(value)) < 0.3), period)
            even = bellman.apply(value + step, period)
            known = np.isfinite(new + uneven + even)
            fall = max(fall, (new - np.minimum(uneven, even)).max(where=known, initial=0) / step)
            rate = max(rate, (even - new).max(where=known, initial=0) / step)
        value = new
    return fall, rate
