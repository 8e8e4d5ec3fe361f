"""Kernel template: tensor products of cubic Hermite splines, and their derivatives.

A `spline` is (nodes, ends, coefficients, linear). Axis i has nodes[ends[i]:ends[i + 1]], and
along each axis the coefficients alternate between a value and a slope. Their last two indices
are a row (today's persistent shocks) and a function. Beyond the ends a spline is a line.

The scratch array `e` holds the point (D numbers), the basis (12 for each axis), and then
TERMS numbers for each function: its value and its derivatives, in the order of ORDERS.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    D: int = 1
    TERMS: int = 1
    # For each term, two bits an axis: how often it is differentiated along that axis.
    ORDERS: tuple[int, ...] = (0,)


def _basis(spline: Any, linear: bool, e: np.ndarray) -> int:
    """Fills in the basis at the point, and gives the place of its cell's first coefficient."""
    nodes, ends, first = spline[0], spline[1], 0
    for axis in range(D):
        x, low, high = e[axis], ends[axis], ends[axis + 1] - 1
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if nodes[middle] <= x else (low, middle)
        first = 2 * (first * (ends[axis + 1] - ends[axis]) + low - ends[axis])
        h, b = nodes[high] - nodes[low], D + 12 * axis
        t = (x - nodes[low]) / h
        for m in range(12):
            e[b + m] = 0.0
        if linear:
            e[b + 2], e[b + 6] = t, 1 / h
        elif t < 0:
            e[b + 1], e[b + 5] = t * h, 1.0
        elif t > 1:
            e[b + 2], e[b + 3], e[b + 7] = 1.0, (t - 1) * h, 1.0
        else:
            s = 1 - t
            e[b + 1], e[b + 2], e[b + 3] = h * t * s * s, t * t * (3 - 2 * t), -h * t * t * s
            e[b + 5], e[b + 6], e[b + 7] = s * (1 - 3 * t), 6 * t * s / h, t * (3 * t - 2)
            e[b + 9], e[b + 10], e[b + 11] = (6 * t - 4) / h, 6 * (s - t) / h / h, (6 * t - 2) / h
        e[b], e[b + 4], e[b + 8] = 1 - e[b + 2], -e[b + 6], -e[b + 10]
    return first


def _contract(spline: Any, first: int, rows: Any, j: int, e: np.ndarray) -> None:
    """Function j's terms, averaged over `rows`, which are indices and weights."""
    ends, coefficients, out = spline[1], spline[2], 13 * D + j * TERMS
    for q in range(TERMS):
        e[out + q] = 0.0
    for r in range(len(rows[0])):
        row, weight = rows[0][r], rows[1][r]
        # Slopes taken from differences to one corner keep their digits when values are large.
        base = coefficients[first, row, j]
        for corner in range(1, 1 << 2 * D):
            place = 0
            for axis in range(D):
                place = 2 * place * (ends[axis + 1] - ends[axis]) + (corner >> 2 * axis & 3)
            c = weight * (coefficients[first + place, row, j] - (0.0 if corner & 0x555 else base))
            for q in range(TERMS):
                part = c
                for axis in range(D):
                    order = ORDERS[q] >> 2 * axis & 3
                    part *= e[D + 12 * axis + 4 * order + (corner >> 2 * axis & 3)]
                e[out + q] += part
        e[out] += weight * base


def _splines(spline: Any, rows: Any, count: int, e: np.ndarray) -> bool:
    """The first `count` functions at the point. False if it is too deep among holes.

    Two further functions, if there are any, mark nodes whose value is minus infinity: w is 1
    less the distance to a finite node, and (1 - w) K is the last step's drop. The barrier
    K (log w + 1 - w) then takes the value down to minus infinity across the last cell.
    """
    first, inside = 0, True
    for j in range(spline[2].shape[2]):
        if j == 0 or j == count:
            first = _basis(spline, spline[3] or j > 0, e)
        _contract(spline, first, rows, j, e)
    if spline[2].shape[2] > count:
        value, hole = 13 * D, 13 * D + TERMS
        w = e[hole]
        inside = w > 0
        if 0 < w < 1 - 1e-12:
            drop = e[hole + TERMS] / (1 - w)
            e[value] += drop * (np.log(w) + 1 - w)
            for q in range(1, TERMS):
                e[value + q] += drop * (1 / w - 1) * e[hole + q]
                for a in range(1, min(TERMS, D + 1)):
                    for b in range(1, a + 1):
                        if ORDERS[a] + ORDERS[b] == ORDERS[q]:
                            e[value + q] -= drop * e[hole + a] * e[hole + b] / (w * w)
    return inside


def interpolate(spline: Any, points: np.ndarray, rows: Any, out: np.ndarray, e: np.ndarray) -> None:
    """The first function at each point."""
    for i in range(len(out)):
        for axis in range(D):
            e[axis] = points[i, axis]
        inside = _splines(spline, (rows[0][i], rows[1][i]), out.shape[1], e)
        out[i, 0] = e[13 * D] if inside else -np.inf
