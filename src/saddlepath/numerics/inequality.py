"""Quantiles, the Lorenz curve and the Gini coefficient of a distribution on ascending nodes.

With the cumulative mass F, the Gini coefficient E|x - y|/(2 E x) is the integral of F (1 - F)
over the mean. With debts it may exceed one, and it has no meaning unless the mean is positive.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def quantiles(nodes: np.ndarray, mass: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """A node's mass is spread over its cell, but for the lowest node's, which is a true atom."""
    held = np.flatnonzero(mass > 0)
    span = slice(held[0], held[-1] + 1)
    nodes, mass = nodes[span], mass[span]
    edges = np.r_[nodes[0], (nodes[1:-1] + nodes[2:]) / 2, nodes[-1]][: len(nodes)]
    return np.interp(levels, np.cumsum(mass), edges)


def lorenz(nodes: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of households up to each node, and their share of the total."""
    return np.r_[0, np.cumsum(mass)], np.r_[0, np.cumsum(mass * nodes)] / _total(nodes, mass)


def gini(nodes: np.ndarray, mass: np.ndarray) -> float:
    below = np.cumsum(mass)[:-1]
    return float((below * (1 - below)) @ np.diff(nodes) / _total(nodes, mass))


def _total(nodes: np.ndarray, mass: np.ndarray) -> float:
    """The mean, or NaN where it is negative, or zero to the accuracy of a cleared market."""
    mean = float(mass @ nodes)
    return mean if mean > 1e-4 * (mass @ np.abs(nodes)) else np.nan
