"""Continuation: a hard problem is reached through easier ones, each starting from the last root."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from saddlepath.numerics.newton import Newton

# From a parameter and a start to the root at that parameter, or to None if none is found.
SolveAt = Callable[[float, np.ndarray], np.ndarray | None]


def adaptive_continuation(
    solve: SolveAt, x: np.ndarray, shortest_stride: float = 2.0**-12, max_solves: int = 80
) -> tuple[np.ndarray, float]:
    """Follows the root x from the parameter 0 to 1. Gives the last root and its parameter.

    It tries the whole way first. The stride halves after a failure, and grows after a success.
    """
    reached, stride = 0.0, 1.0
    for _ in range(max_solves):
        target = min(1.0, reached + stride)
        if (root := solve(target, x)) is None:
            stride = (target - reached) / 2
        else:
            x, reached, stride = root, target, 1.5 * stride
        if reached == 1 or stride < shortest_stride:
            break
    return x, reached


def fixed_continuation(
    solve: SolveAt, x: np.ndarray, parameters: Iterable[float]
) -> np.ndarray | None:
    """The root at the last of the parameters, or None if any of the solves fails."""
    for parameter in parameters:
        if (root := solve(parameter, x)) is None:
            return None
        x = root
    return x


def newton_homotopy(method: Newton, x: np.ndarray, stages: int, iterations: int) -> np.ndarray:
    """A start for `method`, from following F(y) = (1 - t) F(x) as t goes from 0 to 1.

    Each stage takes a few iterations and need not converge, so a batch moves together.
    """
    start = method.residuals(x)
    for t in np.linspace(0, 1, stages + 1)[1:]:
        x = _aimed_at(method, (1 - t) * start, iterations).solve(x).x
    return x


def _aimed_at(method: Newton, goal: np.ndarray, iterations: int) -> Newton:
    return replace(
        method, residuals=lambda x: method.residuals(x) - goal, max_iterations=iterations
    )
