"""What an algorithm hands back, and the errors that they all share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.interface import option
from saddlepath.solvers.discrete.problem import DiscreteProblem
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


class Operator(Protocol):
    """What value iteration needs of `Bellman` and of `GeneralBellman`. Values are flat."""

    problem: DiscreteProblem
    size: int

    def first_value(self) -> np.ndarray: ...

    def terminal_value(self) -> np.ndarray: ...

    def apply(self, value: np.ndarray, period: int | None = None) -> np.ndarray: ...

    def rounding(self, value: np.ndarray) -> float:
        """What rounding and the rule for ties may have cost in the last sweep."""

    def snapshot(self, whole: bool = True) -> dict[str, Any]:
        """The `value` and the `policy` over the solution's axes, and if `whole` all else."""


def record(trace: list[dict[str, Any]], bellman: Operator, distance: float, **more: Any) -> None:
    if (len(trace) + 1) * (bellman.size + 1000) > MAX_TRACE:
        raise InputError(
            f"the trace passes the limit of {MAX_TRACE:,} values at iteration {len(trace) + 1}.",
            remedy=f"Trace the first few, with {option('--iterations')}, or use a smaller grid.",
        )
    found = bellman.snapshot(whole=False)
    trace.append({"value": found["value"], "policy": found["policy"], "distance": distance, **more})


def distance(new: np.ndarray, old: np.ndarray) -> float:
    """The largest change, which is infinite while states are still found to have no plan."""
    with np.errstate(invalid="ignore"):
        change = new - old
    return float(np.fmax.reduce(np.abs(change, out=change), initial=0.0))


def error_bound(problem: DiscreteProblem, change: float, rounding: float) -> float:
    """From the last change in the value. With no modulus of contraction, it is that change."""
    if problem.modulus is None:
        return change
    return (max(problem.modulus, 1e-300) * change + rounding) / (1 - problem.modulus)


def bound_note(problem: DiscreteProblem) -> str:
    if problem.modulus is None:
        return Text(
            "No contraction was proved, so error_bound is the last change in the value. It does "
            "not bound the error."
        )
    return Text("The bound is on the distance to the exact value on this grid.")


def largest(values: np.ndarray) -> float:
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


def no_maximum(problem: DiscreteProblem) -> SolutionError:
    return SolutionError(
        Text(
            "the return has no maximum over {names}: it rises without end.",
            names=", ".join(problem.reduction.free),
        ),
        problem.economy.place("problem.maximize"),
        remedy=Text("Check the signs, and add the missing constraint or a grid."),
    )


def not_contracting(problem: DiscreteProblem) -> SolutionError:
    return SolutionError(
        Text(
            "the recursion does not contract: a change in next period's value changes today's by "
            "as much or more, so it has no finite and unique solution."
        ),
        problem.economy.place("problem.maximize"),
        remedy=Text("Discount the future more, or give the problem a horizon."),
    )
