"""Plain value iteration, kept step by step, for the figure of its convergence."""

from __future__ import annotations

from math import ceil, log, prod

from saddlepath.errors import SaddlepathError, quietly
from saddlepath.output.report.study import Study
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.solve import solve
from saddlepath.solvers.options import Options
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.tabulation import Tabulation

_NODES, _MOST_STATES = 60, 5000
# The iteration stops with this share of its distance left, or after so many sweeps.
_LEFT, _LEAST, _MOST = 0.005, 20, 600


def traced(study: Study, table: Tabulation) -> Solution | None:
    """None where it does not apply, or would be slow."""
    if not table.on_nodes or table.horizon or study.economy.aggregates:
        return None
    try:
        with quietly():
            problem = DiscreteProblem(model := study.coarse(_NODES), "textbook")
            if prod(map(len, problem.axes.values())) > _MOST_STATES:
                return None
            needed = ceil(log(_LEFT) / log(max(problem.modulus or 0.95, 0.1)))
            sweeps = min(max(needed, _LEAST), _MOST)
            return solve(
                model, "textbook", Options(iterations=sweeps, trace=True, candidates_shown=False)
            )
    except SaddlepathError:
        # What fails only on a coarser grid is no fault of the model's.
        return None
