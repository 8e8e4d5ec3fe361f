"""The mesh's splines as sparse matrices.

But for its limiter, a cubic Hermite spline is linear in the table: along each axis, six nodes
bear on a point. Newton's method needs those weights, and a value needs nothing more.
"""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from saddlepath.solvers.continuous.mesh import Mesh, Rows

_MOST_WEIGHTS = 2_000_000


def _slope_weights(nodes: np.ndarray) -> Any:
    """From values to the slope, at each node, of the quartic through the nearest five."""
    size, count = len(nodes), min(len(nodes), 5)
    near = np.clip(np.arange(size) - 2, 0, size - count)[:, None] + np.arange(count)
    offsets = nodes[near] - nodes[:, None]
    width = np.ptp(offsets, axis=1, keepdims=True)
    inverse = np.linalg.inv((offsets / width)[..., None] ** np.arange(count))
    weights = np.zeros((size, size))
    np.put_along_axis(weights, near, inverse[:, 1] / width, axis=1)
    return weights


def _axis_weights(nodes: np.ndarray, levels: np.ndarray, linear: bool) -> tuple[Any, Any]:
    """The nodes on which the spline at each level depends, and how, but for its limiter."""
    cell = np.clip(nodes.searchsorted(levels, "right") - 1, 0, len(nodes) - 2)
    h = np.diff(nodes)[cell, None]
    t = (levels - nodes[cell])[:, None] / h
    if linear:
        return cell[:, None] + np.arange(2), np.c_[1 - t, t]
    count = min(len(nodes), 6)
    near = np.clip(cell - 2, 0, len(nodes) - count)[:, None] + np.arange(count)
    s, slopes, low = t.clip(0, 1), _slope_weights(nodes), cell[:, None]
    rise = s * s * (3 - 2 * s)
    weights = (near == low) * (1 - rise) + (near == low + 1) * rise
    weights += h * slopes[low, near] * (s * (1 - s) ** 2 + np.minimum(t, 0))
    weights += h * slopes[low + 1, near] * (np.maximum(t - 1, 0) - s * s * (1 - s))
    return near, weights


def spline_matrix(mesh: Mesh, states: np.ndarray, rows: Rows) -> Any:
    """From a table over (*states, row) to its spline at each line of `states`."""
    count, linear = len(states), mesh.interpolation == "linear"
    axes = [
        (len(nodes), *_axis_weights(nodes, levels, linear))
        for nodes, levels in zip(mesh.grids, np.nan_to_num(states).T, strict=False)
    ]
    axes.append((prod(len(chain.transition) for chain in mesh.chains), *rows))
    columns, weights = np.zeros((count, 1), dtype=np.intp), np.ones((count, 1))
    for size, near, share in axes:
        columns = (columns[:, :, None] * size + near[:, None]).reshape(count, -1)
        weights = (weights[:, :, None] * share[:, None]).reshape(count, -1)
    starts, shape = np.arange(count + 1) * columns.shape[1], (count, prod(a[0] for a in axes))
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=shape)


def filled(mesh: Mesh, table: np.ndarray) -> np.ndarray:
    """A table of one function, flat, with its holes extrapolated."""
    if np.isfinite(table).all():
        return table.ravel()
    doubled = mesh.spline(table)[2].reshape(*(2 * size for size in mesh.sizes), -1)
    return doubled[(slice(None, None, 2),) * len(mesh.sizes)].ravel()


def spline_at(mesh: Mesh, table: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A `filled` table at each line of states and shocks."""
    pieces = np.array_split(points, len(points) * 6 ** len(mesh.grids) // _MOST_WEIGHTS + 1)
    return np.concatenate([spline_matrix(mesh, x, mesh.locate(x)[1]) @ table for x in pieces])
