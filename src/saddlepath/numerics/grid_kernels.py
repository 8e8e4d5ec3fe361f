"""Kernels for points that lie nearly in order along a grid: interpolation, and lotteries."""

from typing import NamedTuple

import numpy as np

from saddlepath.compiler.kernel import inline, kernel
from saddlepath.compiler.kinds import Integers, Matrix, Vector
from saddlepath.numerics.spline_kernels import STRICT, UNLIMITED, _limited, _quartic_slope

LONG_LOOPS = True


@inline
def _walk(nodes: Vector, x: float, cell: int) -> int:
    """The cell that is nearest to x, searched for from `cell`."""
    while cell < len(nodes) - 2 and x >= nodes[cell + 1]:
        cell += 1
    while cell > 0 and x < nodes[cell]:
        cell -= 1
    return cell


def _slopes(x: Vector, d: Matrix, slopes: Vector, limiter: int) -> None:
    """Those of spline_kernels, for finite values d[0]. The inner nodes' loops can be vectorised."""
    n = len(x)
    for m in range(1, 5):
        lower, higher, later = d[m - 1], d[m], x[m:]
        for i in range(n - m):
            higher[i] = (lower[i + 1] - lower[i]) / (later[i] - x[i])
    d1, d2, d3, d4 = d[1], d[2], d[3], d[4]
    for j in range(n - 4):
        far, near = x[j + 2] - x[j], x[j + 2] - x[j + 1]
        cubic = d3[j] + d4[j] * (x[j + 2] - x[j + 3])
        slopes[j + 2] = d1[j] + d2[j] * (far + near) + cubic * far * near
    for j in range(n - 4 if limiter != UNLIMITED else 0):
        low, high = min(d1[j + 1], d1[j + 2]), max(d1[j + 1], d1[j + 2])
        margin = min(abs(d1[j + 1] - d1[j]), abs(d1[j + 3] - d1[j + 2])) * (limiter != STRICT)
        slope = max(low - margin, min(slopes[j + 2], high + margin))
        slopes[j + 2] = max(min(3 * high, -margin), min(slope, max(3 * low, margin)))
    for k in range(min(n, 4)):
        i = k if k < 2 else n + 1 - k
        slopes[i] = _quartic_slope(x, d, i, 0, n - 1)
        if limiter != UNLIMITED:
            slopes[i] = _limited(slopes[i], d, i, 0, n - 1, limiter == STRICT)


@kernel
def interpolate_lines(
    x: Matrix,
    y: Vector,
    at: Matrix,
    out: Matrix,
    scratch: Matrix,
    cells: Integers,
    limiter: int,
    linear: bool,
) -> bool:
    """out[j] is the spline through (x[j], y) at the points at[j]. False unless each x[j] rises."""
    slopes = scratch[5]
    for i in range(len(y)):
        scratch[0, i] = y[i]
    for j in range(len(x)):
        nodes, cell, rising = x[j], 0, 0
        for i in range(len(y) - 1):
            rising += nodes[i + 1] > nodes[i]
        if rising < len(y) - 1 or not nodes[len(y) - 1] - nodes[0] < np.inf:
            return False
        _slopes(nodes, scratch, slopes, limiter)
        # The search comes first and alone, so that the arithmetic has no branches.
        points, found = at[j], out[j]
        for i in range(len(points)):
            cells[i] = cell = _walk(nodes, points[i], cell)
        for i in range(len(points)):
            k = cells[i]
            width, rise = nodes[k + 1] - nodes[k], y[k + 1] - y[k]
            share = (points[i] - nodes[k]) / width
            t = min(max(share, 0.0), 1.0)
            left = 0.0 if linear else width * slopes[k] - rise
            right = 0.0 if linear else width * slopes[k + 1] - rise
            bend = t * (1 - t) * (left - t * (left + right)) + (share - t) * (right if t else left)
            found[i] = y[k] + (share * rise + bend)
    return True


class Split(NamedTuple):
    """For each point, the nodes around it in a flat table, and their weights."""

    # The lowest of those nodes, and how far the next one is along each axis.
    first: Integers
    strides: Integers
    # Along each axis, the weights of the lower and of the upper node.
    lower: Matrix
    upper: Matrix


@kernel
def locate(split: Split, axis: int, nodes: Vector, levels: Vector, derivative: bool) -> None:
    """Adds an axis. A level beyond an end goes to that end, and NaN goes to the bottom.

    With `derivative`, the weights are differentiated in the level.
    """
    first, lower, upper = split.first, split.lower[axis], split.upper[axis]
    cell, stride = 0, split.strides[axis]
    for i in range(len(levels)):
        level = levels[i] if levels[i] > nodes[0] else nodes[0]
        cell = _walk(nodes, level, cell)
        first[i] += cell * stride
        lower[i], upper[i] = nodes[cell + 1] - nodes[cell], level - nodes[cell]
    for i in range(len(levels)):
        share = min(upper[i] / lower[i], 1.0)
        upper[i] = (share < 1) / lower[i] if derivative else share
        lower[i] = (0.0 if derivative else 1.0) - upper[i]


@inline
def _corner(split: Split, corner: int, i: int) -> tuple[int, float]:
    """The bits of `corner` say along which axes it is the upper node."""
    node, weight = split.first[i], 1.0
    for axis in range(len(split.strides)):
        above = corner >> axis & 1
        node += above * split.strides[axis]
        weight *= split.upper[axis, i] if above else split.lower[axis, i]
    return node, weight


@kernel
def scatter(split: Split, mass: Vector, out: Vector) -> None:
    first, lower, upper = split.first, split.lower[0], split.upper[0]
    if len(split.strides) == 1:
        for i in range(len(mass)):
            out[first[i]] += lower[i] * mass[i]
        for i in range(len(mass)):
            out[first[i] + 1] += upper[i] * mass[i]
        return
    for corner in range(1 << len(split.strides)):
        for i in range(len(mass)):
            node, weight = _corner(split, corner, i)
            out[node] += weight * mass[i]


@kernel
def gather(split: Split, table: Vector, out: Vector) -> None:
    first, lower, upper = split.first, split.lower[0], split.upper[0]
    if len(split.strides) == 1:
        for i in range(len(out)):
            out[i] = lower[i] * table[first[i]] + upper[i] * table[first[i] + 1]
        return
    for corner in range(1 << len(split.strides)):
        for i in range(len(out)):
            node, weight = _corner(split, corner, i)
            out[i] += weight * table[node]


@kernel
def scatter_along(
    first: Integers, nodes: Vector, levels: Vector, mass: Vector, out: Vector
) -> None:
    """`locate` and `scatter` in one pass, for a single axis."""
    cell = 0
    for i in range(len(mass)):
        if mass[i] != 0:
            level = levels[i] if levels[i] > nodes[0] else nodes[0]
            cell = _walk(nodes, level, cell)
            upper = mass[i] * min((level - nodes[cell]) / (nodes[cell + 1] - nodes[cell]), 1.0)
            out[first[i] + cell] += mass[i] - upper
            out[first[i] + cell + 1] += upper


class SparseRows(NamedTuple):
    """A matrix in compressed sparse rows."""

    starts: Integers
    columns: Integers
    entries: Vector


@kernel
def alternate(P: Matrix, n: int, A: SparseRows, x: Vector, out: Matrix) -> None:
    """For each t: out[t] is P times x, and x then becomes A out[t].

    x holds matrices one after another, each with a row of length n for each column of P.
    """
    rows, columns = P.shape
    for t in range(len(out)):
        for i in range(out.shape[1] // n):
            total = out[t][i * n :]
            for k in range(n):
                total[k] = 0.0
            for j in range(columns):
                weight, part = P[i % rows, j], x[(i // rows * columns + j) * n :]
                for k in range(n if weight else 0):
                    total[k] += weight * part[k]
        mixed = out[t]
        for i in range(len(x)):
            level, k = 0.0, A.starts[i]
            while k < A.starts[i + 1]:
                level, k = level + A.entries[k] * mixed[A.columns[k]], k + 1
            x[i] = level
