"""Multilinear interpolation that is exact on the nodes, even beside a state with no value."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np


def bracket(nodes: np.ndarray, levels: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The indices of the two neighbours, and the second's weight. Flat beyond the ends."""
    levels = np.asarray(levels, dtype=float)
    if len(nodes) == 1:
        first = np.zeros(levels.shape, dtype=np.intp)
        return first, first, np.zeros(levels.shape)
    # A chain's values come in the user's order.
    order = None if (nodes[1:] >= nodes[:-1]).all() else np.argsort(nodes, kind="stable")
    below = np.clip(np.searchsorted(nodes, levels, "right", order) - 1, 0, len(nodes) - 2)
    low, high = (below, below + 1) if order is None else (order[below], order[below + 1])
    with np.errstate(all="ignore"):
        weight = np.where(
            nodes[high] > nodes[low], (levels - nodes[low]) / (nodes[high] - nodes[low]), 0
        )
    return low, high, np.where(weight < 1e-9, 0.0, np.where(weight > 1 - 1e-9, 1.0, weight))


def interpolate(
    axes: Sequence[np.ndarray],
    tables: Sequence[np.ndarray],
    point: Sequence[Any],
    labels: Sequence[np.ndarray] = (),
) -> list[np.ndarray]:
    """Each table at the point, whose coordinates may be arrays that broadcast.

    Only the corners of the cell that have the nearest corner's `labels` are averaged.
    """
    sides, nearest = [], []
    for nodes, levels in zip(axes, point, strict=True):
        low, high, weight = bracket(nodes, levels)
        both = [(low, 1 - weight), (high, weight)]
        if not (weight % 1).any():
            both = [(np.where(weight == 1, high, low), np.ones(weight.shape))]
        sides.append([side for side in both if side[1].any()] or both)
        nearest += [np.where(weight > 0.5, high, low)] if labels else []
    if all(len(side) == 1 and (side[0][1] == 1).all() for side in sides):
        index = tuple(side[0][0] for side in sides)
        return [np.asarray(table[index] + 0.0) for table in tables]
    totals: list[Any] = [0.0] * len(tables)
    mass: Any = 0.0
    for corner in product(*sides):
        index, weight = tuple(side[0] for side in corner), np.ones(())
        for _, share in corner:
            weight = weight * share
        for label in labels:
            # Where either is NaN, the corner stays in, and so the result is NaN too.
            weight = np.where(abs(label[index] - label[tuple(nearest)]) > 0, 0.0, weight)
        mass = mass + weight
        for i, table in enumerate(tables):
            totals[i] = totals[i] + weight * np.where(weight == 0, 0.0, table[index])
    if labels:
        own = {id(label): label[tuple(nearest)] for label in labels}
        pairs = zip(tables, totals, strict=True)
        totals = [own[id(t)] + 0 * x if id(t) in own else x / mass for t, x in pairs]
    return [np.asarray(total) for total in totals]
