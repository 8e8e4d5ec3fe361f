"""A path between a given past and a given end, as Dynare states the problem.

It needs no saddle path, and neither end need be a steady state. If Newton's method fails, homotopy
starts from a constant path. It moves the past, the end and the shocks from that path's levels to
their own, and removes that path's residuals at the same rate.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from saddlepath.errors import Place, SolutionError, warn
from saddlepath.numerics.continuation import adaptive_continuation
from saddlepath.numerics.linear_solvers import SparseSolver, scaled, term_scaling
from saddlepath.results.wording import listed, shortened
from saddlepath.solvers.transition.changes import Paths
from saddlepath.solvers.transition.newton import StepRule, solve_stack
from saddlepath.solvers.transition.regimes import bound_remedy
from saddlepath.solvers.transition.stack import Stack
from saddlepath.solvers.transition.start import Start

Levels = Mapping[str, float]
_HOMOTOPY_STEPS = 15


class FixedHorizon:
    """The stack's ending holds the levels after the last period."""

    def __init__(self, stack: Stack, start: Start, paths: Paths, place: Place) -> None:
        assert stack.ending is not None
        self._stack, self._start, self._paths, self._place = stack, start, paths, place
        self._ending, self._shocks = stack.ending, stack.shocks

    def _constant(self, levels: Levels) -> np.ndarray:
        column = [[levels[name]] for name in self._stack.equations.unknowns]
        return np.repeat(column, self._stack.width, axis=1).astype(float)

    def _move(self, levels: Levels, share: float) -> None:
        def between(name: str, own: np.ndarray | float) -> np.ndarray:
            return own + (share - 1) * np.subtract(own, levels[name])

        stack = self._stack
        end = {x: float(between(x, level)) for x, level in self._ending.steady.items()}
        stack.ending = replace(self._ending, steady=end)
        stack.shocks = {z: replace(law, mean=end[z]) for z, law in self._shocks.items()}
        start = {s: float(between(s.name, level)) for s, level in self._start.items()}
        stack.begin(start, {z: between(z, path) for z, path in self._paths.items()})

    def is_steady(self, levels: Levels) -> bool:
        """Within the tolerance that files with rounded numbers need."""
        self._move(levels, 0.0)
        return bool(abs(self._stack.residual(self._constant(levels))).max() < 1e-5)

    def solve(self, initial: Levels) -> tuple[np.ndarray, bool]:
        """The path, and whether it took homotopy. Dynare's guess comes first: the end's levels."""
        stack, end = self._stack, self._ending.steady
        self._move(end, 1.0)
        X = solve_stack(stack, self._constant(end))
        # A bound that is slack can leave its variable in no equation.
        if X is not None and not (stack.equations.bounds and self._undetermined(X)):
            return X, False
        attempts = [StepRule.FREE] * (X is None) + [StepRule.SHORTEST]
        roots = (solve_stack(stack, self._constant(end), steps=steps) for steps in attempts)
        if (X := next((root for root in roots if root is not None), X)) is not None:
            return self._checked(X), False
        reached = 0.0
        for levels in [end, initial] if initial != end else [end]:
            X, share = self._homotopy(levels)
            if share == 1:
                return self._checked(X), True
            reached = max(reached, share)
        raise self._failure(reached)

    def _homotopy(self, levels: Levels) -> tuple[np.ndarray, float]:
        self._move(levels, 0.0)
        first = self._stack.residual(X := self._constant(levels))

        def solve_at(share: float, guess: np.ndarray) -> np.ndarray | None:
            self._move(levels, share)
            return solve_stack(
                self._stack, guess, _HOMOTOPY_STEPS, StepRule.FREE, (1 - share) * first
            )

        return adaptive_continuation(solve_at, X) if np.isfinite(first).all() else (X, 0.0)

    def _undetermined(self, X: np.ndarray) -> list[str]:
        """The unknowns that can move with no effect on any equation."""
        stack, push = self._stack, np.random.default_rng(0).standard_normal(X.size)
        J = stack.jacobian(X)
        solver = SparseSolver(J := scaled(J, *term_scaling(J, stack.sizes(X).ravel("F"))))
        if abs(solver.solve(push)).max() < 1e13:
            return []
        free = abs(push - solver.solve(J @ push, 1e-14)).reshape(X.shape, order="F")
        return [*compress(stack.equations.unknowns, free.max(axis=1) > 0.01)]

    def _checked(self, X: np.ndarray) -> np.ndarray:
        if names := self._undetermined(X):
            warn(
                f"the equations leave {listed(names)} free in some periods, so this is one path "
                "of many.",
                self._place,
            )
        return X

    def _failure(self, reached: float) -> SolutionError:
        stack, end = self._stack, self._ending.steady
        self._move(end, 1.0)
        undefined = np.argwhere(~np.isfinite(stack.residual(self._constant(end))))
        if len(undefined) and not stack.equations.economy.problems:
            equation = stack.equations.economy.equations[undefined[0, 0]]
            return SolutionError(
                f"no path was found: '{shortened(str(equation))}' is undefined in period "
                f"{undefined[0, 1] + 1} at the values that the file gives.",
                equation.place,
                remedy="Give its variables values in initval, endval or histval. Those left out "
                "are 0.",
            )
        return SolutionError(
            f"no path was found. Homotopy reached {reached:.0%} of the experiment.",
            self._place,
            remedy=bound_remedy(stack.equations)
            or "Check that the end can be reached in these periods, or use smaller shocks.",
        )
