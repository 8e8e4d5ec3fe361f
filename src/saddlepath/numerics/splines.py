"""Tensor products of cubic Hermite splines.

A node's slope is that of the quartic through its five nearest nodes, so the error is of order
h^4 and a kink disturbs only the cells beside it. A limiter then keeps the slope between the two
secants and within three times the smaller (Hyman's bound), which stops the oscillation beside
kinks and poles. Unless it is to preserve shape, the limiter is loosened by the curvature at the
neighbouring nodes, so that it never changes smooth data.

A table has an axis for each coordinate, then one of rows and one of functions. A point takes a
weighted average of the rows. A node whose value is not finite is a *hole*.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import combinations_with_replacement
from math import prod
from typing import Any

import numpy as np

from saddlepath.numerics import grid_kernels, spline_kernels
from saddlepath.numerics.spline_kernels import LOOSE, STRICT, UNLIMITED, Lookup, Spline

# For each point: the rows to average, and their weights.
Rows = tuple[np.ndarray, np.ndarray]
_LIMITERS = {"shape-preserving": STRICT, "unlimited": UNLIMITED}
# With a wall, a point can pass the last finite node by one part in this many of a cell.
_WALL = 1e6


def derivative_terms(dimensions: int, order: int) -> list[tuple[int, ...]]:
    """For a value and each derivative up to `order`, the axes along which it is taken."""
    axes = range(dimensions)
    return [term for n in range(order + 1) for term in combinations_with_replacement(axes, n)]


@cache
def _orders(dimensions: int, order: int) -> np.ndarray:
    terms = derivative_terms(dimensions, order)
    return np.array([[term.count(axis) for axis in range(dimensions)] for term in terms], np.int64)


@lru_cache(maxsize=64)
def _layout(sizes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A Spline's `ends` and `corners`."""
    corners = np.zeros(1, dtype=np.int64)
    for size in sizes:
        corners = np.add.outer(2 * size * corners, np.arange(4)).ravel()
    return np.cumsum([0, *sizes]), corners


def fit(grids: Sequence[np.ndarray], tables: np.ndarray, kind: str) -> Spline:
    """`kind` is linear, cubic, shape-preserving or unlimited. Holes are extrapolated over."""
    functions, outer = tables.shape[-1], 1
    tables = np.array(tables, dtype=float, order="C")
    for nodes in grids:
        values = tables.reshape(outer, -1)
        tables, scratch = np.empty((outer, 2 * values.shape[1])), np.empty((5, len(nodes)))
        spline_kernels.fit_axis(nodes, values, tables, scratch, _LIMITERS.get(kind, LOOSE))
        outer *= 2 * len(nodes)
    ends, corners = _layout(tuple(map(len, grids)))
    nodes = np.concatenate([np.zeros(0), *grids])
    return Spline(nodes, ends, tables.reshape(outer, -1), functions, corners, kind == "linear")


def at_nodes(spline: Spline) -> np.ndarray:
    """The table again, with its infeasible nodes filled. It is a view of the coefficients."""
    doubled = 2 * np.diff(spline.ends)
    table = spline.coefficients.reshape(*doubled, -1, spline.functions)
    return table[(slice(None, None, 2),) * len(doubled)]


def fit_falling(grids: Sequence[np.ndarray], values: np.ndarray, kind: str, wall: bool) -> Spline:
    """Through functions with the same infeasible nodes, where the first falls to minus infinity.

    It falls across the cell before a hole, or with a `wall` right after the last finite node.
    """
    spline, infeasible = fit(grids, values, kind), ~np.isfinite(values[..., :1])
    if not infeasible.any():
        return spline
    from scipy import ndimage

    known = np.nan_to_num(spline.coefficients)
    known = known.reshape(len(known), -1, spline.functions)
    table = np.concatenate([known, np.zeros((*known.shape[:2], 2))], axis=-1)
    spline = spline._replace(coefficients=table.reshape(len(table), -1), functions=table.shape[-1])
    on_nodes = at_nodes(spline)
    on_nodes[..., -2:-1] = 1 - (_WALL if wall else 1.0) * _depth(
        infeasible.tobytes(), infeasible.shape
    )
    if not wall:
        filled = on_nodes[..., :1]
        nearby = ndimage.maximum_filter(filled, (*[3] * len(grids), 1, 1), mode="nearest")
        on_nodes[..., -1:] = (nearby - filled) * infeasible
    return spline


@lru_cache(maxsize=2)
def _depth(infeasible: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """For each hole, the number of steps to a node of its row that is none."""
    from scipy import ndimage

    beside = np.zeros((3,) * len(shape), dtype=bool)
    beside[..., 1, 1] = True
    return np.abs(
        ndimage.distance_transform_cdt(np.frombuffer(infeasible, bool).reshape(shape), beside)
    )


def lookup_size(dimensions: int, order: int, functions: int) -> int:
    return 1 + dimensions + (functions + 2) * len(_orders(dimensions, order))


def lookup(spline: Spline, rows: Rows, order: int, functions: int, space: np.ndarray) -> Lookup:
    """Its point and then its terms stand in the first `lookup_size` numbers of `space`."""
    dimensions = len(spline.ends) - 1
    orders, end = _orders(dimensions, order), lookup_size(dimensions, order, functions)
    terms = space[1 + dimensions : end].reshape(functions + 2, -1)
    weights = np.empty((len(orders) + 1, 4**dimensions))
    return Lookup(spline, *rows, orders, space[: 1 + dimensions], terms, weights)


def evaluate(spline: Spline, points: np.ndarray, rows: Rows) -> np.ndarray:
    """A spline of one function, at each line of `points`."""
    out, space = np.empty(len(points)), np.empty(len(spline.ends) + 3)
    points = np.ascontiguousarray(points)
    spline_kernels.interpolate_points(lookup(spline, rows, 0, 1, space), points, out)
    return out


def resampled(spline: Spline, levels: np.ndarray) -> np.ndarray:
    """The table of a spline in one coordinate, at other levels of it."""
    width = spline.coefficients.shape[1]
    columns = np.tile(np.arange(width), len(levels))[:, None]
    rows = columns, np.ones(columns.shape)
    found = evaluate(spline._replace(functions=1), levels.repeat(width)[:, None], rows)
    return found.reshape(len(levels), -1, spline.functions)


def along_lines(x: np.ndarray, y: np.ndarray, at: np.ndarray, kind: str) -> np.ndarray | None:
    """For each j, the spline through (x[j], y) at the points at[j]. None unless each x[j] rises."""
    out, scratch = np.empty(at.shape), np.empty((6, len(y)))
    limiter = _LIMITERS.get(kind, LOOSE)
    cells = np.empty(at.shape[1], dtype=np.int64)
    rising = grid_kernels.interpolate_lines(
        x, y, at, out, scratch, cells, limiter, kind == "linear"
    )
    return out if rising else None


def _axis_weights(nodes: np.ndarray, levels: np.ndarray, linear: bool) -> tuple[Any, Any]:
    """The nodes on which the unlimited spline at each level depends, and their weights."""
    cells, basis = np.empty(len(levels), dtype=np.int64), np.empty((len(levels), 4))
    spline_kernels.basis_at(nodes, np.ascontiguousarray(levels), linear, cells, basis)
    count = min(len(nodes), 2 if linear else 6)
    near = np.clip(cells - (0 if linear else 2), 0, len(nodes) - count)[:, None] + np.arange(count)
    # A cell depends on at most six nodes in a row, so every sixth node can share one fit.
    combs = np.arange(len(nodes))[:, None, None] % 6 == np.arange(6)[:, None]
    fitted = fit([nodes], combs, "unlimited").coefficients
    coefficients = fitted[(2 * cells[:, None] + np.arange(4))[:, :, None], near[:, None] % 6]
    return near, (basis[:, None] @ coefficients)[:, 0]


def weight_matrix(
    grids: Sequence[np.ndarray], points: np.ndarray, rows: Rows, row_count: int, linear: bool
) -> Any:
    """The sparse matrix from a flat table of one function to its unlimited spline at the points."""
    from scipy import sparse

    count = len(points)
    axes = [
        (len(nodes), *_axis_weights(nodes, levels, linear))
        for nodes, levels in zip(grids, np.nan_to_num(points).T, strict=False)
    ]
    axes.append((row_count, *rows))
    columns, weights = np.zeros((count, 1), dtype=np.intp), np.ones((count, 1))
    for size, near, share in axes:
        columns = (columns[:, :, None] * size + near[:, None]).reshape(count, -1)
        weights = (weights[:, :, None] * share[:, None]).reshape(count, -1)
    starts, shape = np.arange(count + 1) * columns.shape[1], (count, prod(a[0] for a in axes))
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=shape)
