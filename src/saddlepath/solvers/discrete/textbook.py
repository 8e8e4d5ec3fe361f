"""Plain value iteration: V(n+1) = T V(n) from V(0) = 0, or backwards from a terminal value.

T is a contraction, so a last change of d leaves V within β d/(1 - β) of the fixed point.
"""

from __future__ import annotations

from itertools import count
from math import log
from typing import Any

import numpy as np

from saddlepath.errors import InputError, warn
from saddlepath.interface import option
from saddlepath.progress import progress
from saddlepath.solvers.discrete.bellman import Bellman
from saddlepath.solvers.discrete.outcome import (
    Outcome,
    distance,
    not_converged,
    nothing_feasible,
    record,
    rounding,
    snapshot,
)
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.options import Options
from saddlepath.text import Text

TOLERANCE = 1e-6
_MAX_ITERATIONS = 100_000


def expected_sweeps(discount: float, options: Options) -> float:
    return options.iterations or max(1, log(options.tol or TOLERANCE) / log(max(discount, 0.1)))


def value_iteration(problem: DiscreteProblem, options: Options) -> Outcome:
    bellman, beta = Bellman(problem, problem.stocks), problem.discount
    tol, limit = options.tol or TOLERANCE, options.max_iterations or _MAX_ITERATIONS
    value = np.zeros(bellman.size)
    trace: list[dict[str, Any]] = []
    with progress("Iterating") as report:
        for iteration in count(1):
            bellman.sweep()
            old, value = value, bellman.value()
            if value.max() == -np.inf:
                raise nothing_feasible(problem, iteration == 1)
            change = distance(value, old)
            if options.trace:
                record(trace, bellman, change, options.candidates_shown)
            # Asked for N iterations and no tolerance, it gives all N.
            if iteration == options.iterations or (
                change < tol and (options.tol or not options.iterations)
            ):
                break
            if iteration == limit:
                measure = Text(
                    "the largest change is {change:.3g}, and the tolerance {tol:g}",
                    change=change,
                    tol=tol,
                )
                raise not_converged("textbook", iteration, measure)
            bellman.W[:] = bellman.valuation.applied(bellman.plan())
            report(min(0.99, iteration / expected_sweeps(beta, options)))
    if change < tol and change > 1e-3 * (size := np.abs(value[np.isfinite(value)]).max()):
        warn(
            Text(
                "the tolerance, {tol:g}, is absolute, and the values are at most {size:.2g} in "
                "size, so the iteration stopped too soon to trust.",
                tol=tol,
                size=size,
            ),
            remedy=Text("Lower {tol_option}, or use vfi.", tol_option=option("--tol")),
        )
    bound = (max(beta, 1e-300) * change + rounding(bellman, value)) / (1 - beta)
    note = Text(
        "Value iteration from zero. The bound is on the distance to the exact value on this grid."
    )
    return Outcome(snapshot(bellman), change < tol, iteration, bound, note, trace)


def backward_induction(problem: DiscreteProblem, options: Options) -> Outcome:
    horizon, beta = problem.horizon or 0, problem.discount
    if options.iterations or (options.max_iterations or horizon) < horizon:
        raise InputError(
            f"a finite horizon takes exactly its {horizon} iterations.",
            remedy="Leave out the option that limits them, or change the horizon.",
        )
    bellman = Bellman(problem, problem.stocks)
    value = bellman.tabulate(problem.terminal, horizon + 1)
    bound = annuity = 0.0
    periods: list[dict[str, Any]] = []
    trace: list[dict[str, Any]] = []
    with progress("Working backwards") as report:
        for period in range(horizon, 0, -1):
            bellman.W[:] = bellman.valuation.expected(value)
            if problem.timed:
                bellman.set_period(period)
            annuity = 1 + beta * annuity
            bellman.set_annuity(annuity)
            bellman.sweep()
            later, value = value, bellman.value()
            if value.max() == -np.inf:
                raise nothing_feasible(problem, period == horizon)
            bound = beta * bound + rounding(bellman, value)
            periods.insert(0, snapshot(bellman))
            if options.trace:
                record(trace, bellman, distance(value, later), options.candidates_shown)
            report(len(periods) / horizon)
    note = Text("Backward induction, exact on this grid but for rounding.")
    return Outcome(_stacked(periods), True, horizon, bound, note, trace)


def _stacked(periods: list[Any]) -> Any:
    if isinstance(periods[0], dict):
        return {key: _stacked([period[key] for period in periods]) for key in periods[0]}
    return np.stack(periods)
