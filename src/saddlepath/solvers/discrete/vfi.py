"""Policy iteration to the exact optimum on the grid.

Coarser grids give the start, and local steps improve it. Only a policy that they cannot improve
is checked by the costly search of every choice that no proof rules out.
If that search moves W by d, then V lies within max|d|/(1 - β) of the fixed point, however
the guess was made.
"""

from __future__ import annotations

from typing import Any

from saddlepath.errors import warn
from saddlepath.interface import option
from saddlepath.solvers.discrete.howard import EXACT, improve, prune
from saddlepath.solvers.discrete.multigrid import started
from saddlepath.solvers.discrete.outcome import (
    Outcome,
    not_converged,
    nothing_feasible,
)
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.options import Options
from saddlepath.text import Text

_MAX_ITERATIONS = 5_000
_NOTE = Text(
    "Policy iteration, certified by a last exact search. The bound is on the distance to the exact "
    "value on this grid."
)


def policy_iteration(problem: DiscreteProblem, options: Options) -> Outcome:
    bellman, ready = started(problem, problem.stocks)
    at_once = bellman.plan()[1].max() == float("-inf")
    if not prune(bellman):
        raise nothing_feasible(problem, at_once)
    limit = min(filter(None, (options.iterations, options.max_iterations)), default=_MAX_ITERATIONS)
    trace: list[dict[str, Any]] = []
    iterations, converged, gap = improve(
        bellman, EXACT, limit, ready, trace if options.trace else None
    )
    found = bellman.snapshot()
    bound = (gap + bellman.rounding(found["value"])) / (1 - problem.discount)
    converged = converged or bound <= (options.tol or 0)
    if not converged and iterations != options.iterations:
        raise not_converged(
            "vfi", iterations, Text("the value may be off by {bound:.3g}", bound=bound)
        )
    if converged and options.tol and bound > options.tol:
        warn(
            Text(
                "rounding limits the error bound to {bound:.2g}, above the tolerance of {tol:g}: "
                "the values are too large, or the discount too near 1, for a smaller bound.",
                bound=bound,
                tol=options.tol,
            ),
            remedy=Text("Raise {tol_option}, or rescale the return.", tol_option=option("--tol")),
        )
    return Outcome(found, converged, iterations, bound, _NOTE, trace)
