"""Complementarity conditions are solved as equations, by the function of Fischer and Burmeister.

    φ(a, b) = a + b - sqrt(a² + b² + 2 e)

is zero exactly when a > 0, b > 0 and a b = e. As the smoothing e goes to zero, that becomes
a ≥ 0, b ≥ 0 and a b = 0. Newton's method finds a root more easily when e is large.
"""

from __future__ import annotations

import numpy as np

from saddlepath.numerics.continuation import SolveAt, fixed_continuation

# The final smoothing. At zero, φ would have no derivative where a = b = 0.
SHARP = 1e-40
_SMOOTHINGS = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-13, 1e-17, SHARP)


def solve_with_smoothing(solve: SolveAt, x: np.ndarray) -> np.ndarray | None:
    """The root of the sharp problem: directly, or else through ever less smoothing."""
    root = solve(SHARP, x)
    return fixed_continuation(solve, x, _SMOOTHINGS) if root is None else root
