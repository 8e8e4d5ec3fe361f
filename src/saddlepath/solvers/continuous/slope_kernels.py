"""Kernel template: the slopes of a cubic Hermite spline along one axis.

A node's slope is that of the quartic through its five nearest nodes, so the spline's error
is of order h^4 and a kink disturbs only the cells beside it. A limiter then keeps the slope
between the two secants and within three times the smaller (Hyman's bound), which stops the
ringing beside kinks and poles. It is loosened by the bending of the neighbouring nodes,
unless `strict`, so that it never touches smooth data.
"""

from __future__ import annotations

import numpy as np


def _quartic_slope(x: np.ndarray, d: np.ndarray, i: int, low: int, high: int) -> float:
    """d[m, j] is the divided difference of order m from node j. Nodes low to high are known."""
    order = min(4, high - low)
    j = max(low, min(i - 2, high - order))
    level, slope = d[order, j], 0.0
    for m in range(order - 1, -1, -1):
        slope = slope * (x[i] - x[j + m]) + level
        level = level * (x[i] - x[j + m]) + d[m, j]
    return slope


def _bend(d: np.ndarray, i: int, low: int, high: int) -> float:
    return abs(d[1, i] - d[1, i - 1]) if low < i < high else np.inf


def _limited(slope: float, d: np.ndarray, i: int, low: int, high: int, strict: bool) -> float:
    left, right = d[1, max(i - 1, low)], d[1, min(i, high - 1)]
    if low < i < high:
        margin = min(_bend(d, i - 1, low, high), _bend(d, i + 1, low, high))
        room = 0.0 if strict else margin
    else:
        inward = 1 if i == low else -1
        margin = min(_bend(d, i + inward, low, high), _bend(d, i + 2 * inward, low, high))
        room = _bend(d, i + inward, low, high) + margin
    margin = 0.0 if strict else margin
    slope = max(min(left, right) - room, min(slope, max(left, right) + room))
    return max(min(3 * max(left, right), -margin), min(slope, max(3 * min(left, right), margin)))


def _fit(x: np.ndarray, values: np.ndarray, out: np.ndarray, d: np.ndarray, strict: bool) -> None:
    """Fills out[:, 2i, :] with node i's value and out[:, 2i + 1, :] with its slope.

    Where a value is not finite, the nearest run of finite ones is continued in a line.
    """
    n = len(x)
    for a in range(values.shape[0]):
        for b in range(values.shape[2]):
            # A literal 0 would have Numba compile each helper twice.
            low, filled = int(np.intp(0)), -1
            for i in range(n):
                d[0, i] = values[a, i, b]
                out[a, 2 * i, b] = out[a, 2 * i + 1, b] = np.nan
            for m in range(1, 5):
                for i in range(n - m):
                    d[m, i] = (d[m - 1, i + 1] - d[m - 1, i]) / (x[i + m] - x[i])
            while low < n:
                high = low - 1
                while high + 1 < n and abs(d[0, high + 1]) < np.inf:
                    high += 1
                if high >= low:
                    for i in range(low, high + 1):
                        slope = _quartic_slope(x, d, i, low, high)
                        if high > low:
                            slope = _limited(slope, d, i, low, high, strict)
                        out[a, 2 * i, b], out[a, 2 * i + 1, b] = d[0, i], slope
                    for i in range((filled + low + 1) // 2 if filled >= 0 else 0, n):
                        if not low <= i <= high:
                            end = low if i < low else high
                            slope = out[a, 2 * i + 1, b] = out[a, 2 * end + 1, b]
                            out[a, 2 * i, b] = d[0, end] + slope * (x[i] - x[end])
                    filled = high
                low = high + 2


def fit_axis(
    x: np.ndarray, values: np.ndarray, out: np.ndarray, d: np.ndarray, strict: bool
) -> None:
    _fit(x, values, out, d, strict)


def invert(
    x: np.ndarray,
    y: np.ndarray,
    at: np.ndarray,
    out: np.ndarray,
    fitted: np.ndarray,
    d: np.ndarray,
    strict: bool,
    linear: bool,
) -> None:
    """out[:, j] is the spline through (x[j], y[0, :, 0]) at the points at[:, j]."""
    for j in range(x.shape[0]):
        _fit(x[j], y, fitted, d, strict)
        cell = 0
        for i in range(at.shape[0]):
            while cell > 0 and at[i, j] < x[j, cell]:
                cell -= 1
            while cell < x.shape[1] - 2 and at[i, j] > x[j, cell + 1]:
                cell += 1
            h, rise = x[j, cell + 1] - x[j, cell], y[0, cell + 1, 0] - y[0, cell, 0]
            t = (at[i, j] - x[j, cell]) / h
            a, b = h * fitted[0, 2 * cell + 1, 0] - rise, h * fitted[0, 2 * cell + 3, 0] - rise
            bulge = a * t if t < 0 else b * (t - 1) if t > 1 else t * (1 - t) * (a - (a + b) * t)
            out[i, j] = y[0, cell, 0] + t * rise + (0.0 if linear else bulge)
