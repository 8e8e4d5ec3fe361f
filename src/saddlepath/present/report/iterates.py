"""Plain value iteration, kept step by step, for the figure of its convergence."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, log, prod
from typing import Any

import numpy as np

from saddlepath.errors import SaddlepathError
from saddlepath.present.report.study import Study
from saddlepath.solvers.grid.bellman import Bellman
from saddlepath.solvers.grid.outcome import distance, record
from saddlepath.solvers.grid.problem import GridProblem
from saddlepath.solvers.sequence.optimality import quietly
from saddlepath.solvers.tabulated import GlobalSolution

_NODES, _MOST_STATES = 60, 5000
# The iteration stops with this share of its distance left, or after so many sweeps.
_LEFT, _LEAST, _MOST = 0.005, 20, 600
# Up to this many returns a sweep, Python finishes before a compiler would.
_UNCOMPILED = 2000


def traced(study: Study, found: GlobalSolution) -> GlobalSolution | None:
    """None where it does not apply, or would be slow.

    `solve(…, trace=True)` would also tabulate every iteration's candidates, at many times the cost.
    """
    if found.method not in ("vfi", "textbook") or found.horizon or study.economy.aggregates:
        return None
    trace: list[dict[str, Any]] = []
    try:
        with quietly():
            problem = GridProblem(model := study.coarse(_NODES), "textbook")
        if prod(map(len, problem.axes.values())) > _MOST_STATES:
            return None
        compiled = problem.candidates > _UNCOMPILED or bool(problem.reduction.free)
        bellman = Bellman(problem, problem.stocks, compiled)
        needed = ceil(log(_LEFT) / log(max(problem.setting.discount, 0.1)))
        value = np.zeros(bellman.size)
        for _ in range(min(max(needed, _LEAST), _MOST)):
            bellman.sweep()
            old, value = value, bellman.value()
            record(trace, bellman, distance(value, old), False)
            bellman.W[:] = bellman.valuation.applied(bellman.plan())
    except SaddlepathError:
        # What fails only on a coarser grid is no fault of the model's.
        return None
    return replace(found, model=model, axes=problem.axes, trace=trace)
