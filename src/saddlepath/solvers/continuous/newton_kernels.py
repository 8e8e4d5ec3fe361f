"""Kernel template: one period's conditions at a point, by an active-set Newton method.

There are N unknowns, N - PAIRS equations, and PAIRS of a multiplier and a gap. A pair's bit in
`active` says that its gap is held at zero; otherwise its multiplier is. Each row is divided by
its size, the sum of |dF/dx| |x|, so neither the steps nor the tests depend on units.

`work` is (f, a, v). A row of f is a condition's gradient and then its value; a is Newton's
linear system in the same form, whose last column becomes the step; v holds the vectors below.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    N: int = 1
    PAIRS: int = 0

    def _prepare(constants: np.ndarray, point: np.ndarray, p: np.ndarray) -> None:
        """Computes what does not depend on the unknowns. `w` is (p, e, spline, rows)."""

    def _system(w: Any, x: np.ndarray, f: np.ndarray) -> bool:
        """Fills in the equations, then each multiplier and gap. False outside the domain."""

    def _outputs(w: Any, x: np.ndarray, out: np.ndarray) -> None: ...


# A magnitude that counts as zero for each unknown, each row's size, and two saved points.
FLOOR, SIZE, BASE, START = 0, 1, 2, 3
# Values of `active`: no solution, and no idea which constraints bind.
FAILED, UNKNOWN = -2, -1


def _row(i: int, active: int) -> int:
    pair = i - (N - PAIRS)
    return i if pair < 0 else i + pair + (active >> pair & 1)


def _size(row: int, x: np.ndarray, work: Any) -> float:
    f, _, v = work
    size = abs(f[row, N]) + 1e-300
    for j in range(N):
        size += abs(f[row, j]) * (abs(x[j]) + v[FLOOR, j])
    return size


def _error(active: int, work: Any) -> float:
    f, _, v = work
    total = 0.0
    for i in range(N):
        total += (f[_row(i, active), N] / v[SIZE, i]) ** 2
    return total


def _step(active: int, x: np.ndarray, work: Any) -> bool:
    """Newton's step, by elimination with partial pivoting. False if there is none."""
    f, a, v = work
    for i in range(N):
        row = _row(i, active)
        v[SIZE, i] = _size(row, x, work)
        scale = 1 / v[SIZE, i]
        for j in range(N + 1):
            a[i, j] = f[row, j] * scale
    for i in range(N):
        top = i
        for r in range(i + 1, N):
            top = r if abs(a[r, i]) > abs(a[top, i]) else top
        if not abs(a[top, i]) > 0:
            return False
        scale = 1 / a[top, i]
        for j in range(i, N + 1):
            a[top, j], a[i, j] = a[i, j], a[top, j] * scale
        for r in range(N):
            if r != i and a[r, i] != 0:
                for j in range(i + 1, N + 1):
                    a[r, j] -= a[r, i] * a[i, j]
    return True


def _worst(active: int, spared: int, settled: bool, x: np.ndarray, work: Any) -> int:
    """The bit of the pair whose free side is most negative, or 0.

    Once `settled`, every pair is judged, after the last step. Before, only those not `spared`.
    """
    f, a, _ = work
    worst, lowest = 0, 0.0
    for pair in range(PAIRS):
        row = N - PAIRS + 2 * pair + 1 - (active >> pair & 1)
        level = f[row, N]
        for j in range(N if settled else 0):
            level -= f[row, j] * a[j, N]
        level = level / _size(row, x, work) + 1e-13
        if level < lowest and (settled or not spared >> pair & 1):
            worst, lowest = 1 << pair, level
    return worst


def _descend(w: Any, x: np.ndarray, active: int, error: float, work: Any) -> bool:
    """Takes as much of the step as lowers the error."""
    f, a, v = work
    for j in range(N):
        v[BASE, j] = x[j]
    length = 1.0
    while length > 1e-6:
        for j in range(N):
            x[j] = v[BASE, j] - length * a[j, N]
        if _system(w, x, f) and _error(active, work) < error * (1 - 1e-4 * length):
            return True
        length /= 2
    return False


def _root(w: Any, x: np.ndarray, guess: int, work: Any) -> int:
    """The active set at a solution, which is left in x, or FAILED."""
    f, a, _ = work
    if not _system(w, x, f):
        return FAILED
    active, released = max(guess, 0), 0
    for pair in range(PAIRS if guess < 0 else 0):
        gap = N - PAIRS + 2 * pair + 1
        if f[gap, N] <= 1e-7 * _size(gap, x, work):
            active |= 1 << pair
    for _attempt in range(80):
        if not _step(active, x, work):
            break
        error = _error(active, work)
        settled = error <= 1e-18
        if not settled and not _descend(w, x, active, error, work):
            break
        # A broken constraint joins at once, since without it there may be no solution.
        flip = _worst(active, active | released, settled, x, work)
        if settled and flip == 0:
            for j in range(N):
                x[j] -= a[j, N]
            return active
        released |= active & flip
        active ^= flip
    return FAILED


def solve_points(
    constants: np.ndarray,
    points: np.ndarray,
    spline: Any,
    rows: Any,
    xs: np.ndarray,
    actives: np.ndarray,
    outs: np.ndarray,
    scratch: Any,
) -> None:
    """Improves each start in `xs`. One that fails is left as it was, and marked to be skipped."""
    p, e, _, work = scratch
    v = work[2]
    for i in range(len(xs)):
        if actives[i] == FAILED:
            continue
        _prepare(constants, points[i], p)
        w, x, found = (p, e, spline, (rows[0][i], rows[1][i])), xs[i], FAILED
        for j in range(N):
            v[START, j] = x[j]
        # After the last active set: none, and then each constraint alone.
        for attempt in range(PAIRS + 2 if PAIRS else 1):
            found = _root(w, x, (1 << attempt) >> 2 if attempt else actives[i], work)
            if found != FAILED:
                _outputs(w, x, outs[i])
                break
            for j in range(N):
                x[j] = v[START, j]
        actives[i] = found
