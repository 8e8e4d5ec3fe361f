"""What an algorithm hands back, and the errors that they all share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.interface import option
from saddlepath.solvers.discrete.bellman import Bellman
from saddlepath.solvers.discrete.candidates import candidates
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.search_kernels import TIE
from saddlepath.text import Text, joined

EPSILON = 2.0**-52
MAX_TRACE = 20_000_000


@dataclass
class Outcome:
    """`found` is a `snapshot`, or one for each period stacked along a first axis."""

    found: dict[str, Any]
    converged: bool
    iterations: int
    error_bound: float
    note: str
    trace: list[dict[str, Any]] = field(default_factory=list)


def snapshot(bellman: Bellman) -> dict[str, Any]:
    """The `value` and the `policy` over the solution's axes, and the `gain` from stopping."""

    def arranged(flat: np.ndarray) -> np.ndarray:
        return bellman.problem.arranged(flat.reshape(bellman.shape))

    value, policy = bellman.value(), bellman.policy()
    infeasible = value == -np.inf
    value[infeasible] = np.nan
    found: dict[str, Any] = {"value": arranged(value)}
    if bellman.stop_value is not None:
        policy["stop"] = np.where(infeasible, np.nan, bellman.stops())
        with np.errstate(invalid="ignore"):
            found["gain"] = arranged(bellman.stop_value - bellman.going_on())
    return found | {"policy": {name: arranged(table) for name, table in policy.items()}}


def record(
    trace: list[dict[str, Any]], bellman: Bellman, distance: float, candidates_shown: bool
) -> None:
    if (len(trace) + 1) * (bellman.size + 1000) > MAX_TRACE:
        raise InputError(
            f"the trace passes the limit of {MAX_TRACE:,} values at iteration {len(trace) + 1}.",
            remedy=f"Trace the first few, with {option('--iterations')}, or use a smaller grid.",
        )
    found = snapshot(bellman)
    entry = {"value": found["value"], "policy": found["policy"], "distance": distance}
    trace.append(entry | ({"candidates": candidates(bellman)} if candidates_shown else {}))


def distance(new: np.ndarray, old: np.ndarray) -> float:
    """The largest change, which is infinite while states are still found to have no plan."""
    with np.errstate(invalid="ignore"):
        change = new - old
    return float(np.fmax.reduce(np.abs(change, out=change), initial=0.0))


def rounding(bellman: Bellman, value: np.ndarray) -> float:
    """What rounding and the rule for ties may cost in one sweep."""
    return (_largest(value) + 2 * _largest(bellman.W)) * (bellman.ties * TIE + 8 * EPSILON)


def _largest(values: np.ndarray) -> float:
    low = values.min()
    low = low if low > -np.inf else values.min(where=values > -np.inf, initial=0.0)
    return float(max(-low, np.fmax.reduce(values, axis=None), 0.0))


def nothing_feasible(problem: DiscreteProblem, at_once: bool) -> SolutionError:
    """`at_once` is for no feasible choice even in one period."""
    ranges = [
        Text("{name} runs from {low:g} to {high:g}", name=name, low=g[0], high=g[-1])
        for name, g in problem.stocks.items()
    ]
    cause = (
        Text(
            "every choice breaks a constraint or leaves the return undefined, as when consumption "
            "is negative"
        )
        if at_once
        else Text("every choice leads in the end to a state where none is feasible")
    )
    remedy = Text("Check the constraints, and that the grid covers values that can be sustained")
    if problem.reduction.surplus:
        remedy = Text(
            "Grid points must meet {surplus} exactly: remove a grid",
            surplus=problem.reduction.surplus[0],
        )
    elif ranges:
        remedy += " (" + joined(ranges, "; ") + ")"
    return SolutionError(
        Text("no state has a feasible plan: {cause}.", cause=cause),
        problem.economy.place("grid" if ranges else "problem.maximize"),
        remedy=remedy + ".",
    )


def not_converged(method: str, iterations: int, measure: str) -> SolutionError:
    remedy = (
        Text(
            "Raise {max_iterations_option}, loosen {tol_option}, or use vfi.",
            max_iterations_option=option("--max-iterations"),
            tol_option=option("--tol"),
        )
        if method == "textbook"
        else Text(
            "Raise {max_iterations_option}.", max_iterations_option=option("--max-iterations")
        )
    )
    return SolutionError(
        Text(
            "{method} did not converge in {iterations} iterations: {measure}.",
            method=method,
            iterations=iterations,
            measure=measure,
        ),
        remedy=remedy,
    )
