"""Complementarity conditions as equations, by the function of Fischer and Burmeister.

    φ(a, b) = a + b - sqrt(a² + b² + 2 e)

is zero exactly when a > 0, b > 0 and a b = e. As the smoothing e goes to zero, that becomes
a ≥ 0, b ≥ 0 and a b = 0. Newton's method finds a root more easily when e is large.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepath.numerics.continuation import SolveAt, fixed_continuation
from saddlepath.numerics.jacobians import ExactJacobian, Residuals
from saddlepath.numerics.linear_solvers import Matrix, scaled
from saddlepath.numerics.newton import Newton

# The final smoothing. At zero, φ would have no derivative where a = b = 0.
SHARP = 1e-40
_SMOOTHINGS = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-13, 1e-17, SHARP)


def fischer_burmeister(a: np.ndarray, b: np.ndarray, smoothing: float) -> tuple[np.ndarray, ...]:
    """φ, and its derivatives in a and in b. Where a is +inf, φ is its limit b."""
    absent = a == np.inf
    a = np.where(absent, 0.0, a)
    root = np.sqrt(a * a + b * b + 2 * smoothing)
    # The same function, in a form that does not cancel.
    far = abs(a + b) + root
    value = np.where(a + b > 0, 2 * (a * b - smoothing) / far, -far)
    parts = (b, value), (0.0, 1 - a / root), (1.0, 1 - b / root)
    return tuple(np.where(absent, limit, part) for limit, part in parts)


def solve_with_smoothing(solve: SolveAt, x: np.ndarray) -> np.ndarray | None:
    """The root of the sharp problem: directly, or else through ever less smoothing."""
    root = solve(SHARP, x)
    return fixed_continuation(solve, x, _SMOOTHINGS) if root is None else root


class MixedComplementarity:
    """F(x) = 0 where low < x < high, F(x) ≥ 0 where x = low, and F(x) ≤ 0 where x = high.

    Equation i belongs to unknown i, and a bound may be infinite. The conditions are solved as
    φ(x - low, -φ(high - x, -F)) = 0, so F and x should be in units of similar size.
    """

    def __init__(
        self,
        residuals: Residuals,
        jacobian: Callable[[np.ndarray], Matrix],
        low: np.ndarray | float,
        high: np.ndarray | float,
    ) -> None:
        self._residuals, self._jacobian, self._low, self._high = residuals, jacobian, low, high

    def equations(self, smoothing: float) -> Newton:
        """The smoothed conditions, with Newton's default parts."""
        return Newton(
            lambda x: self._terms(x, smoothing)[0],
            ExactJacobian(lambda x: self._matrix(x, smoothing)),
        )

    def solve(self, start: np.ndarray, **parts: object) -> np.ndarray | None:
        """The solution, or None. `parts` are those of `Newton`, such as `solver`."""

        def at(smoothing: float, x: np.ndarray) -> np.ndarray | None:
            found = replace(self.equations(smoothing), **parts).solve(x)  # type: ignore[arg-type]
            return found.x if found.converged.all() else None

        root = solve_with_smoothing(at, start)
        return None if root is None else root.clip(self._low, self._high)

    def _terms(self, x: np.ndarray, smoothing: float) -> tuple[np.ndarray, ...]:
        """The value of each condition, and its derivatives in its own x and in its own F."""
        upper, in_room, in_f = fischer_burmeister(self._high - x, -self._residuals(x), smoothing)
        value, in_x, in_upper = fischer_burmeister(x - self._low, -upper, smoothing)
        return value, in_x + in_upper * in_room, in_upper * in_f

    def _matrix(self, x: np.ndarray, smoothing: float) -> Matrix:
        _, in_x, in_f = self._terms(x, smoothing)
        matrix = scaled(self._jacobian(x), in_f, np.ones_like(x))
        if isinstance(matrix, np.ndarray):
            return matrix + in_x[..., None] * np.eye(x.shape[-1])
        from scipy import sparse

        return matrix + sparse.diags_array(in_x)
