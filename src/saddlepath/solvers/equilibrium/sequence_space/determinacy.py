"""Whether the linearised equilibrium has exactly one bounded solution.

Far from the first period, each block of the system's matrix depends only on the lag j = t - s.
With those coefficients A_j, Onatski (2006) counts how often det(sum_j A_j z^j) winds around zero
as z goes round the unit circle. Zero times is determinacy. A negative number means that there are
many solutions, and a positive number that there is none.
"""

from __future__ import annotations

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.solvers.equilibrium.sequence_space.equations import AggregateEquations
from saddlepath.text import Text

# Just inside the unit circle, so that a unit root counts as stable.
_RADIUS = 0.999
_POINTS = 8192


def winding_number(matrix: np.ndarray, count: int) -> int:
    """Of a square matrix that has `count` blocks in each direction."""
    T = len(matrix) // count
    blocks, half = matrix.reshape(count, T, count, T).swapaxes(1, 2), T // 2
    z = _RADIUS * np.exp(-2j * np.pi * np.arange(_POINTS // 2 + 1) / _POINTS)
    # The last periods are left out, since the horizon cuts off the leads of prices there.
    last, powers = T - 1 - T // 20, np.arange(half)
    lags, leads = blocks[..., last, last - powers], blocks[..., last - powers, last]
    symbol = np.fft.rfft(lags * _RADIUS**powers, _POINTS) + _tail(lags, z, 1.0)
    symbol += np.fft.rfft(leads / _RADIUS**powers, _POINTS).conj() + _tail(leads, 1 / z, 0.995)
    signs, _ = np.linalg.slogdet(np.moveaxis(symbol - lags[..., :1], -1, 0))
    # z went clockwise round half of the circle. The other half is its mirror image.
    return -round(np.angle(signs[1:] * signs[:-1].conj()).sum() / np.pi)


def _tail(coefficients: np.ndarray, z: np.ndarray, slowest: float) -> np.ndarray:
    """The rest of a power series, if its coefficients go on shrinking at their last rate."""
    last, before = coefficients[..., -1:], coefficients[..., -2:-1]
    rate = np.clip(last / np.where(before == 0, np.inf, before), 0, slowest)
    return last * rate * z ** coefficients.shape[-1] / (1 - rate * z)


def require_determinacy(equations: AggregateEquations, matrix: np.ndarray) -> None:
    place = equations.economy.place("equilibrium")
    if not np.isfinite(matrix).all():
        raise SolutionError(
            Text("an equation or a price has no finite derivative in the stationary equilibrium."),
            place,
            remedy=Text("Look for a root, a log or a power of something that is zero there."),
        )
    winding = winding_number(matrix, len(equations.unknowns)) if len(matrix) else 0
    if winding < 0:
        raise SolutionError(
            Text(
                "the equilibrium is indeterminate: many bounded paths meet its conditions (the "
                "winding number is {winding}).",
                winding=winding,
            ),
            place,
            remedy=Text(
                "Check the dates in the equations. If there is a rule for the interest rate, make "
                "it respond more to inflation."
            ),
        )
    if winding > 0:
        raise SolutionError(
            Text(
                "the equilibrium is explosive: no bounded path meets its conditions (the winding "
                "number is {winding}).",
                winding=winding,
            ),
            place,
            remedy=Text(
                "Check the dates in the equations. If there is public debt, make taxes respond "
                "more to it."
            ),
        )
