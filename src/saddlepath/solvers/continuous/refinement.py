"""Nodes added to the user's grid: between its own where a spline is poor, and beyond its ends.

On a cell of width h, a cubic spline of f errs by about h^4 |f[4]| / 16, and its slope by
h^3 |f[4]| / 5, where f[4] is the fourth divided difference. Kinks and poles show up in both.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from math import prod

import numpy as np

from saddlepath.solvers.continuous.mesh import Mesh

# The relative errors at which a cell is split: in an expectation, and in a value's slope.
LEVEL_ERROR, SLOPE_ERROR = 1e-8, 1e-6
# How close to a pole it is worth going, as a share of the grid's range.
_NEAREST = 1e-6
# Nearer to a pole than this share of its own size, too few digits are left.
DIGITS = 1e-6
_MOST_NODES, _MOST_ALONG = 30_000, 2_000


def _line_errors(nodes: np.ndarray, table: np.ndarray, scale: np.ndarray | None) -> np.ndarray:
    """`table` and `scale` have a column for each node. With no scale, the error is the slope's."""
    steps, fourth = np.diff(nodes), table
    if len(nodes) < 5:
        return np.full(len(steps), np.inf)
    for order in range(1, 5):
        fourth = np.diff(fourth) / (nodes[order:] - nodes[:-order])
    fourth = np.pad(np.abs(fourth), [(0, 0), (2, 2)], mode="edge")
    rough = np.fmax(fourth[:, 1:], fourth[:, :-1]) * steps**4
    # What is rough by rounding alone gains nothing from more nodes.
    rough = rough - 1e-12 * np.abs(table[:, 1:])
    if scale is None:
        rise = np.abs(np.diff(table))
        even = nodes.searchsorted(np.linspace(nodes[0], nodes[-1], 50)[1:]) - 1
        usual = np.nanmedian(np.r_[(rise / steps)[:, even].flat, 0])
        errors = rough / 5 / (rise + 1e-3 * steps * usual)
    else:
        errors = rough / 16 / scale[:, 1:]
    infeasible = ~np.isfinite(table)
    errors = np.where(infeasible[:, 1:] != infeasible[:, :-1], np.inf, errors)
    return np.nanmax(errors, axis=0, initial=0)


def cell_errors(mesh: Mesh, tables: np.ndarray, scale: np.ndarray | None, axis: int) -> np.ndarray:
    """The worst relative error in each cell of one axis. `tables` runs over the states first."""
    nodes = mesh.grids[axis]
    if axis in mesh.discrete:
        return np.zeros(len(nodes) - 1)

    def lines(table: np.ndarray) -> np.ndarray:
        return np.moveaxis(table, axis, -1).reshape(-1, len(nodes))

    return _line_errors(nodes, lines(tables), None if scale is None else lines(scale))


def refined(mesh: Mesh, tables: np.ndarray, scale: np.ndarray | None, stocks: int) -> Mesh | None:
    """With the worst cells of the first `stocks` axes split. None if none is split."""
    grids, target = list(mesh.grids), SLOPE_ERROR if scale is None else LEVEL_ERROR
    growth = (_MOST_NODES / prod(mesh.shape)) ** (1 / max(stocks, 1))
    for axis, nodes in enumerate(grids[:stocks]):
        errors = cell_errors(mesh, tables, scale, axis) / target
        pieces = np.where(errors > 1, np.ceil(1.3 * errors**0.3).clip(2, 4), 1).astype(int)
        pieces[np.diff(nodes) < 1e-9 * (np.abs(nodes[1:]) + nodes[-1] - nodes[0])] = 1
        pieces[np.isinf(errors) & (np.diff(nodes) < 2 * _NEAREST * (nodes[-1] - nodes[0]))] = 1
        # Half of the room is kept for later rounds, which find the kinks more exactly.
        room = (min(growth * len(nodes), _MOST_ALONG) - len(nodes)) / 2
        worst = np.argsort(-errors, kind="stable")
        pieces[worst[np.cumsum(pieces[worst] - 1) > room]] = 1
        cell = np.repeat(np.arange(len(pieces)), pieces)
        share = (np.arange(len(cell)) - (np.cumsum(pieces) - pieces)[cell]) / pieces[cell]
        grids[axis] = np.r_[nodes[cell] + share * np.diff(nodes)[cell], nodes[-1]]
    return None if tuple(map(len, grids)) == mesh.sizes else mesh.with_grids(grids)


def overshoot(nodes: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the levels lie below and above the grid, by more than rounding."""
    slack = 1e-9 * (nodes[-1] - nodes[0])
    return levels < nodes[0] - slack, levels > nodes[-1] + slack


def extended(mesh: Mesh, reached: list[np.ndarray]) -> Mesh | None:
    """With room beyond each stock's `reached` levels, or None if they are all inside."""
    # With several stocks, a wide box soon has corners with no feasible plan.
    grids, (most, share) = list(mesh.grids), (40, 0.5) if len(mesh.grids) == 1 else (6, 0.15)
    for axis, levels in enumerate(reached):
        nodes = grids[axis]
        room, (below, above) = share * (nodes[-1] - nodes[0]), overshoot(nodes, levels)
        if above.any():
            end = max(nodes[-1] + room, 1.2 * levels[above].max() - 0.2 * nodes[-1])
            count = int(min(np.ceil((end - nodes[-1]) / (nodes[-1] - nodes[-2])), most))
            nodes = np.r_[nodes, np.linspace(nodes[-1], end, count + 1)[1:]]
        if below.any():
            lowest = levels[below].min()
            end = min(nodes[0] - room, 1.2 * lowest - 0.2 * nodes[0])
            # A stock that stays positive may have a pole at zero.
            end, space = (max(end, lowest / 4), np.geomspace) if lowest > 0 else (end, np.linspace)
            count = int(np.clip(np.ceil((nodes[0] - end) / (nodes[1] - nodes[0])), 2, most))
            nodes = np.r_[space(end, nodes[0], count + 1)[:-1], nodes]
        grids[axis] = nodes
    return None if tuple(map(len, grids)) == mesh.sizes else mesh.with_grids(grids)


def down_to_zero(mesh: Mesh, stocks: int) -> Mesh:
    """With each of the first `stocks` grids, if it is positive, continued to zero."""
    grids = list(mesh.grids)
    for axis, nodes in enumerate(grids[:stocks]):
        if nodes[0] > 0:
            count = int(min(np.ceil(nodes[0] / (nodes[1] - nodes[0])), 40 // stocks**2))
            grids[axis] = np.r_[np.linspace(0, nodes[0], count + 1)[:-1], nodes]
    return mesh.with_grids(grids)


def starting_at(mesh: Mesh, pole: float) -> Mesh:
    """With the one stock's nodes cut off at the pole, or continued down to it."""
    (nodes,) = mesh.grids
    if pole < nodes[0]:
        count = int(min(np.ceil((nodes[0] - pole) / (nodes[1] - nodes[0])), 40))
        nodes = np.r_[np.linspace(pole, nodes[0], count + 1)[:-1], nodes]
    above = nodes[nodes > pole + DIGITS * abs(pole)]
    # A very narrow first cell would make the slopes beside it inaccurate.
    if len(above) > 2 and above[0] - pole < 0.3 * (above[1] - above[0]):
        above = above[1:]
    return replace(mesh, grids=(np.r_[pole, above],), pole=pole)


def graded(mesh: Mesh, pole: float, ratio: float, depth: float) -> Mesh:
    """With cells that shrink toward the pole, each by no more than `ratio`.

    The nearest node is a share `depth` of the grid's range away from it.
    """
    (nodes,) = mesh.grids
    nearest = depth * (nodes[-1] - pole) + DIGITS * abs(pole)
    distances = np.r_[nearest, nodes[nodes > pole + ratio * nearest] - pole]
    added = [np.array([0, nearest])]
    for low, high in pairwise(distances):
        added.append(np.geomspace(low, high, int(np.log(high / low) / np.log(ratio)) + 2)[1:-1])
    return mesh.with_grids([np.union1d(nodes, pole + np.concatenate(added))])
