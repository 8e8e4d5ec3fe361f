"""Kernels for tensor products of cubic Hermite splines. splines.py describes the method."""

from typing import NamedTuple

import numpy as np

from saddlepath.compiler.kernel import inline, kernel
from saddlepath.compiler.kinds import (
    Function,
    IntegerMatrix,
    Integers,
    Matrix,
    Pointer,
    Vector,
    call,
)

# The limiters of the slopes.
UNLIMITED, LOOSE, STRICT = 0, 1, 2


class Spline(NamedTuple):
    """Axis i has the nodes nodes[ends[i]:ends[i + 1]]. Beyond its ends a spline is a line."""

    nodes: Vector
    ends: Integers
    # Down the matrix, values and slopes alternate along each axis. Across it, each of several
    # rows has `functions` columns.
    coefficients: Matrix
    functions: int
    # From a cell's first coefficient to each of its 4^axes, with the last axis varying fastest.
    corners: Integers
    linear: bool


class Lookup(NamedTuple):
    """A spline, with the space to evaluate it and its derivatives at one point at a time."""

    spline: Spline
    # For each point, the rows of the spline to average, and their weights.
    rows: IntegerMatrix
    shares: Matrix
    # For each term and axis, the order of the derivative.
    orders: IntegerMatrix
    # The number of the point, and then its coordinates.
    point: Vector
    # The result: a column for each term, and a row for each function and for the two that mark
    # infeasible nodes.
    terms: Matrix
    weights: Matrix


def _quartic_slope(x: Vector, d: Matrix, i: int, low: int, high: int) -> float:
    """d[m, j] is the divided difference of order m from node j. Nodes low to high are known."""
    order = min(4, high - low)
    j = max(low, min(i - 2, high - order))
    level, slope = d[order, j], 0.0
    for m in range(order - 1, -1, -1):
        slope = slope * (x[i] - x[j + m]) + level
        level = level * (x[i] - x[j + m]) + d[m, j]
    return slope


def _bend(d: Matrix, i: int, low: int, high: int) -> float:
    """The change of the secant at a node."""
    return abs(d[1, i] - d[1, i - 1]) if low < i < high else np.inf


def _limited(slope: float, d: Matrix, i: int, low: int, high: int, strict: bool) -> float:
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


def _fit_line(x: Vector, d: Matrix, out: Vector, stride: int, limiter: int) -> None:
    """From the values d[0], each node's value and slope, `stride` apart in `out`.

    Where a value is not finite, the nearest run of finite ones is continued in a line.
    """
    n, low, filled = len(x), 0, -1
    for i in range(2 * n):
        out[i * stride] = np.nan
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
                if high > low and limiter != UNLIMITED:
                    slope = _limited(slope, d, i, low, high, limiter == STRICT)
                out[2 * i * stride], out[(2 * i + 1) * stride] = d[0, i], slope
            for i in range((filled + low + 1) // 2 if filled >= 0 else 0, n):
                if not low <= i <= high:
                    end = low if i < low else high
                    slope = out[(2 * i + 1) * stride] = out[(2 * end + 1) * stride]
                    out[2 * i * stride] = d[0, end] + slope * (x[i] - x[end])
            filled = high
        low = high + 2


@kernel
def fit_axis(x: Vector, values: Matrix, out: Matrix, d: Matrix, limiter: int) -> None:
    """A row of `values` runs over the nodes and then the later axes. `out` is twice as wide."""
    inner = values.shape[1] // len(x)
    for a in range(len(values)):
        for b in range(inner):
            for i in range(len(x)):
                d[0, i] = values[a, i * inner + b]
            _fit_line(x, d, out[a][b:], inner, limiter)


@inline
def _cell(nodes: Vector, x: float, low: int, high: int) -> int:
    """The node, from `low` and before `high`, that starts the cell nearest to x."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if nodes[middle] <= x else (low, middle)
    return low


@inline
def _basis(
    nodes: Vector, cell: int, x: float, order: int, linear: bool
) -> tuple[float, float, float, float]:
    """The weights, in a derivative at x, of the value and the slope at each end of the cell."""
    h = nodes[cell + 1] - nodes[cell]
    t = (x - nodes[cell]) / h
    s, left, rise, right = 1 - t, 0.0, 0.0, 0.0
    if linear:
        rise = t if order == 0 else 1 / h if order == 1 else 0.0
    elif t < 0:
        left = t * h if order == 0 else 1.0 if order == 1 else 0.0
    elif t > 1:
        rise, right = 1.0 if order == 0 else 0.0, -s * h if order == 0 else 2.0 - order
    elif order == 0:
        left, rise, right = h * t * s * s, t * t * (3 - 2 * t), -h * t * t * s
    elif order == 1:
        left, rise, right = s * (1 - 3 * t), 6 * t * s / h, t * (3 * t - 2)
    else:
        left, rise, right = (6 * t - 4) / h, 6 * (s - t) / h / h, (6 * t - 2) / h
    return (1.0 if order == 0 else 0.0) - rise, left, rise, right


@kernel
def basis_at(nodes: Vector, levels: Vector, linear: bool, cells: Integers, out: Matrix) -> None:
    for i in range(len(levels)):
        cells[i] = _cell(nodes, levels[i], 0, len(nodes) - 1)
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = _basis(nodes, cells[i], levels[i], 0, linear)


@inline
def _weigh(lookup: Lookup, axes: int, linear: bool) -> int:
    """Sets each corner's weight in each term. Gives the place of the cell's first coefficient."""
    nodes, ends, first = lookup.spline.nodes, lookup.spline.ends, 0
    for axis in range(axes):
        x = lookup.point[1 + axis]
        cell = _cell(nodes, x, ends[axis], ends[axis + 1] - 1)
        first = 2 * (first * (ends[axis + 1] - ends[axis]) + cell - ends[axis])
        for q in range(len(lookup.orders)):
            a, b, c, d = _basis(nodes, cell, x, lookup.orders[q, axis], linear)
            w = lookup.weights[q]
            for k in range((1 << 2 * axis) - 1, -1, -1):
                v = w[k] if axis else 1.0
                w[4 * k], w[4 * k + 1], w[4 * k + 2], w[4 * k + 3] = v * a, v * b, v * c, v * d
    return first


@inline
def _contract(lookup: Lookup, axes: int, first: int, j: int) -> None:
    """Function j's terms, averaged over the point's rows."""
    spline, point, count = lookup.spline, int(lookup.point[0]), len(lookup.orders)
    terms, gathered = lookup.terms[j], lookup.weights[count]
    for r in range(lookup.rows.shape[1]):
        column = lookup.rows[point, r] * spline.functions + j
        # Derivatives taken from differences to one corner keep their digits when values are large.
        base = spline.coefficients[first, column]
        for k in range(1, 1 << 2 * axes):
            coefficient = spline.coefficients[first + spline.corners[k], column]
            gathered[k] = coefficient if k & 0x555 else coefficient - base
        for q in range(count):
            total = 0.0
            for k in range(1, 1 << 2 * axes):
                total += gathered[k] * lookup.weights[q, k]
            total = lookup.shares[point, r] * (total if q else total + base)
            terms[q] = terms[q] + total if r else total


@inline
def _functions(lookup: Lookup, axes: int) -> None:
    first = 0
    for j in range(lookup.spline.functions):
        if j == 0 or j == len(lookup.terms) - 2:
            first = _weigh(lookup, axes, lookup.spline.linear or j > 0)
        _contract(lookup, axes, first, j)


@inline
def _evaluate(lookup: Lookup) -> None:
    """Fills in the terms. The function after the last is positive unless the point is in a hole.

    If a spline has infeasible nodes, that function w is 1 less the distance to a feasible one,
    and the next is (1 - w) K, for the last step's drop K. The barrier K (log w + 1 - w) then
    takes the value down to minus infinity across the last cell.
    """
    axes, terms, count = len(lookup.spline.ends) - 1, lookup.terms, len(lookup.terms) - 2
    terms[count, 0] = 1.0
    # With the usual single axis as a constant, its loops are unrolled.
    if axes == 1:
        _functions(lookup, 1)
    else:
        _functions(lookup, axes)
    value, hole, w = terms[0], terms[count], terms[count, 0]
    if 0 < w < 1 - 1e-12:
        drop, second = terms[count + 1, 0] / (1 - w), axes + 1
        value[0] += drop * (np.log(w) + 1 - w)
        for q in range(1, len(value)):
            value[q] += drop * (1 / w - 1) * hole[q]
        for a in range(1, axes + 1 if len(value) > second else 0):
            for b in range(a, axes + 1):
                value[second] -= drop * hole[a] * hole[b] / (w * w)
                second += 1


@kernel
def look_up(lookup: Lookup, where: Function, x: Pointer) -> None:
    """Evaluates the splines at the point that `where` computes from x."""
    call(where, x)
    _evaluate(lookup)


@kernel
def in_turn(first: Function, then: Function, x: Pointer, out: Pointer) -> float:
    call(first, x)
    return call(then, x, out)


@kernel
def interpolate_points(lookup: Lookup, points: Matrix, out: Vector) -> None:
    """The only function at each point, or minus infinity in a hole."""
    for i in range(len(out)):
        lookup.point[0] = i
        for axis in range(len(lookup.point) - 1):
            lookup.point[1 + axis] = points[i, axis]
        _evaluate(lookup)
        out[i] = lookup.terms[0][0] if lookup.terms[1][0] > 0 else -np.inf
