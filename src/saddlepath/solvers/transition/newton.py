"""Newton's method on the stacked equations of a path.

Each equation is divided by the size of its terms, sum_j |J_ij X_j|, so no unit matters. A step
is halved until it stays in the domain and lowers that residual.
"""

from __future__ import annotations

from enum import Enum, auto
from functools import partial

import numpy as np

from saddlepath.numerics.block_tridiagonal import BlockTridiagonalSolver
from saddlepath.numerics.complementarity import SHARP, solve_with_smoothing
from saddlepath.numerics.jacobians import ExactJacobian
from saddlepath.numerics.linear_solvers import SparseSolver, term_scaling
from saddlepath.numerics.newton import Backtracking, Iterate, Newton
from saddlepath.solvers.transition.equations import SMOOTHING
from saddlepath.solvers.transition.regimes import with_regimes
from saddlepath.solvers.transition.stack import Stack

# With fewer unknowns in a period, sparse LU is faster than dense blocks.
_LEAST_FOR_BLOCKS = 25


class StepRule(Enum):
    # They keep every base of a power positive.
    GUARDED = auto()
    # They need only leave the equations defined.
    FREE = auto()
    # They also leave alone whatever the equations do not determine.
    SHORTEST = auto()


class _LeastNormSolver(SparseSolver):
    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        return super().solve(f, damping or 1e-14)


def solve_stack(
    stack: Stack,
    X: np.ndarray,
    max_iterations: int = 40,
    steps: StepRule = StepRule.GUARDED,
    goal: np.ndarray | float = 0.0,
) -> np.ndarray | None:
    """The X at which the residuals equal `goal`, or None. The search starts from the given X.

    Inequalities are smoothed if the direct way fails.
    """

    def solve_at(smoothing: float, start: np.ndarray) -> np.ndarray | None:
        stack.constants[SMOOTHING.name] = smoothing
        found = method.solve(start.ravel("F"))
        return _table(stack, found.x) if found.converged else None

    method, equations = _method(stack, max_iterations, steps, goal), stack.equations
    stack.constants[SMOOTHING.name] = SHARP
    if equations.inequalities or not stack.ending:
        stack.rescale(X)
    smoothed = equations.inequalities or equations.bounds
    solve = partial(solve_with_smoothing, solve_at) if smoothed else partial(solve_at, SHARP)
    return with_regimes(stack, X, solve) if equations.regimes else solve(X)


def _method(stack: Stack, max_iterations: int, steps: StepRule, goal: np.ndarray | float) -> Newton:
    def scaling(point: Iterate) -> tuple[np.ndarray, np.ndarray]:
        return term_scaling(point.jacobian, stack.sizes(_table(stack, point.x)).ravel("F"))

    def move(x: np.ndarray, step: np.ndarray) -> np.ndarray:
        X = _moved(stack, _table(stack, x), _table(stack, step))
        return X.ravel("F") if stack.inside(X) else np.full_like(x, np.nan)

    blocks = stack.count >= _LEAST_FOR_BLOCKS and all(
        abs(s.shift) <= 1 for _, s in stack.equations.conditions.keys
    )
    exact = partial(BlockTridiagonalSolver, size=stack.count) if blocks else SparseSolver
    return Newton(
        lambda x: (stack.residual(_table(stack, x)) - goal).ravel("F"),
        ExactJacobian(lambda x: stack.jacobian(_table(stack, x))),
        _LeastNormSolver if steps is StepRule.SHORTEST else exact,
        scaling,
        Backtracking(decrease=0.0, armijo=0.01),
        move if steps is StepRule.GUARDED else np.add,
        tolerance=1e-14,
        acceptable=1e-10,
        max_iterations=max_iterations,
    )


def _table(stack: Stack, x: np.ndarray) -> np.ndarray:
    """From a vector that is ordered by date to a row for each unknown."""
    return x.reshape((stack.count, stack.width), order="F")


def _moved(stack: Stack, X: np.ndarray, step: np.ndarray) -> np.ndarray:
    """X + step, except that a positive unknown falls along a curve that never reaches zero."""
    with np.errstate(all="ignore"):
        return np.where(stack.positive & (step < 0) & (X > 0), X / (1 - step / X), X + step)


def into_domain(stack: Stack, X: np.ndarray) -> np.ndarray:
    """A nearby X at which every argument of a logarithm or a power is positive.

    Each step is the shortest that would raise the low arguments to a margin, which shrinks.
    """
    domain = stack.equations.domain
    if not domain.keys:
        return X
    for margin in np.geomspace(1e-1, 1e-8, 100) * abs(X).max() / stack.periods:
        levels = stack.evaluated(domain, X)
        levels[:, stack.periods :] = np.inf
        if (levels > 0).all():
            break
        short = np.flatnonzero(levels.ravel("F") < margin)
        J = stack.jacobian(X, domain)[short]
        J.data[~np.isfinite(J.data)] = 0.0
        shortfall = margin - levels.ravel("F")[short].clip(-1e100)
        X = _moved(stack, X, _table(stack, SparseSolver(J).solve(shortfall, damping=1e-10)))
    return X
