"""`vfi` and `textbook`."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from saddlepath.compiler.kernel import using
from saddlepath.model import Model
from saddlepath.numerics import maximum_kernels
from saddlepath.numerics.memory import keep_freed_memory
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.discrete import search_kernels, value_kernels
from saddlepath.solvers.discrete.bellman import Bellman
from saddlepath.solvers.discrete.edges import report_edges, warn_of_missed_branches
from saddlepath.solvers.discrete.outcome import Outcome
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.solution import GridSolution
from saddlepath.solvers.discrete.textbook import (
    backward_induction,
    expected_sweeps,
    value_iteration,
)
from saddlepath.solvers.discrete.vfi import policy_iteration
from saddlepath.solvers.options import Options
from saddlepath.text import Caveat, Text

# Up to this many evaluations of the return, Python finishes before a compiler would.
_SMALL = 2e5


def _is_small(problem: DiscreteProblem, method: str, options: Options) -> bool:
    states = prod(len(nodes) for nodes in problem.axes.values()) / (problem.horizon or 1)
    sweeps = (
        expected_sweeps(problem, options)
        if (method == "textbook" or problem.general) and not problem.horizon
        else problem.horizon or 10
    )
    searching = 30 ** len(problem.reduction.free) * (1 if problem.concave else 13)
    once = problem.candidates * searching if problem.reduction.free else 0
    return once + sweeps * (problem.candidates + 4 * states) <= _SMALL


def _outcome(problem: DiscreteProblem, method: str, options: Options) -> Outcome:
    plain = (
        backward_induction if problem.horizon else value_iteration if method == "textbook" else None
    )
    if not problem.general:
        return (
            plain(Bellman(problem, problem.stocks), options)
            if plain
            else policy_iteration(problem, options)
        )
    from saddlepath.solvers.discrete.general import GeneralBellman
    from saddlepath.solvers.discrete.recursion import solve_recursion

    bellman = GeneralBellman(problem)
    problem.direction = max((branch.direction for branch in bellman.branches), key=abs)
    return (plain or solve_recursion)(bellman, options)


def _likeliest(found: Mapping[str, Any]) -> Mapping[str, np.ndarray]:
    """The policy, or with taste shocks its likeliest outcome."""
    if "taste" not in found:
        return found["policy"]
    best = found["taste"]["probability"].argmax(axis=-1)[..., None]
    return {
        x: np.take_along_axis(table, best, -1)[..., 0]
        for x, table in found["taste"]["policy"].items()
    }


def solve(model: Model, method: str, options: Options) -> GridSolution:
    problem = DiscreteProblem(model, method)
    problem.small = _is_small(problem, method, options)
    keep_freed_memory()
    free = [maximum_kernels] if problem.reduction.free else []
    with using(search_kernels, value_kernels, *free, small=problem.small):
        outcome = _outcome(problem, method, options)

    notes = [outcome.note, *problem.notes()]
    if outcome.converged:
        notes += report_edges(problem, _likeliest(outcome.found))
        warn_of_missed_branches(problem)
    if infeasible := np.count_nonzero(np.isnan(outcome.found["value"])):
        notes.append(Caveat("States with no feasible plan: {infeasible:,}.", infeasible=infeasible))
    if problem.stop is not None and problem.economy.choices:
        notes.append(Text("Where stop is 1, the choices shown are the best way to go on instead."))
    solution = GridSolution(
        model=model,
        method=method,
        parameters=problem.parameters,
        axes=problem.axes,
        chains=problem.chains,
        converged=outcome.converged,
        iterations=outcome.iterations,
        error_bound=outcome.error_bound,
        notes=notes,
        trace=outcome.trace,
        between=problem.between,
        **outcome.found,
    )
    return with_defines(solution, problem)
