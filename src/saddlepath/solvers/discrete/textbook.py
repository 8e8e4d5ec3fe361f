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
from saddlepath.solvers.discrete.candidates import candidates
from saddlepath.solvers.discrete.outcome import (
    Operator,
    Outcome,
    bound_note,
    distance,
    error_bound,
    not_contracting,
    not_converged,
    nothing_feasible,
    record,
)
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.options import Options
from saddlepath.text import Text

TOLERANCE = 1e-6
_MAX_ITERATIONS = 100_000


def expected_sweeps(problem: DiscreteProblem, options: Options) -> float:
    rate = 0.95 if problem.modulus is None else max(problem.modulus, 0.1)
    return options.iterations or max(1, log(options.tol or TOLERANCE) / log(rate))


def _record(
    trace: list[dict[str, Any]], bellman: Operator, change: float, options: Options
) -> None:
    if options.trace and options.candidates_shown and isinstance(bellman, Bellman):
        record(trace, bellman, change, candidates=candidates(bellman))
    elif options.trace and isinstance(bellman, Bellman):
        # A figure needs only the values, and the static choices would take longer than the sweep.
        value = bellman.problem.arranged(bellman.value().reshape(bellman.shape))
        value[value == -np.inf] = np.nan
        trace.append({"value": value, "policy": {}, "distance": change})
    elif options.trace:
        record(trace, bellman, change)


def value_iteration(bellman: Operator, options: Options) -> Outcome:
    problem = bellman.problem
    tol, limit = options.tol or TOLERANCE, options.max_iterations or _MAX_ITERATIONS
    value = bellman.first_value()
    start = value[0]
    trace: list[dict[str, Any]] = []
    with progress("Iterating") as report:
        for iteration in count(1):
            old, value = value, bellman.apply(value)
            if value.max() == -np.inf:
                raise nothing_feasible(problem, iteration == 1)
            change = distance(value, old)
            _record(trace, bellman, change, options)
            if problem.modulus is None and 1e150 < change < np.inf:
                raise not_contracting(problem)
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
            report(min(0.99, iteration / expected_sweeps(problem, options)))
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
    bound = error_bound(problem, change, bellman.rounding(value))
    origin = (
        Text("Value iteration from {start:g}.", start=start)
        if start
        else Text("Value iteration from zero.")
    )
    note = origin + " " + bound_note(problem)
    return Outcome(bellman.snapshot(), change < tol, iteration, bound, note, trace)


def backward_induction(bellman: Operator, options: Options) -> Outcome:
    problem, horizon = bellman.problem, bellman.problem.horizon or 0
    if options.iterations or (options.max_iterations or horizon) < horizon:
        raise InputError(
            f"a finite horizon takes exactly its {horizon} iterations.",
            remedy="Leave out the option that limits them, or change the horizon.",
        )
    value, bound = bellman.terminal_value(), 0.0
    periods: list[dict[str, Any]] = []
    trace: list[dict[str, Any]] = []
    with progress("Working backwards") as report:
        for period in range(horizon, 0, -1):
            later, value = value, bellman.apply(value, period)
            if value.max() == -np.inf:
                raise nothing_feasible(problem, period == horizon)
            bound = (1 if problem.modulus is None else problem.modulus) * bound + bellman.rounding(
                value
            )
            periods.insert(0, bellman.snapshot())
            _record(trace, bellman, distance(value, later), options)
            report(len(periods) / horizon)
    note = Text("Backward induction, exact on this grid but for rounding.")
    return Outcome(_stacked(periods), True, horizon, bound, note, trace)


def _stacked(periods: list[Any]) -> Any:
    if isinstance(periods[0], dict):
        return {key: _stacked([period[key] for period in periods]) for key in periods[0]}
    return np.stack(periods)
