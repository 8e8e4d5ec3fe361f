"""Finite Markov chains, and the two classic ways to make one from an AR(1).

z(t) = (1 - rho) mean + rho z(t-1) + sigma e(t) has the standard deviation
s = sigma/sqrt(1 - rho^2). Rouwenhorst's n nodes span mean ± s sqrt(n - 1), and match s and
rho exactly. Tauchen's span mean ± width s, and take the normal mass of each node's cell.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np


@dataclass(frozen=True)
class AR1:
    mean: float
    rho: float
    sigma: float

    @property
    def std(self) -> float:
        """Infinite for a random walk."""
        if abs(self.rho) >= 1:
            return math.inf if self.sigma else 0.0
        return self.sigma / math.sqrt(1 - self.rho**2)

    def settling(self) -> AR1:
        """Itself, or for a random walk an AR(1) that spreads as far as it does in 25 periods."""
        return self if self.rho < 1 else AR1(self.mean, math.sqrt(1 - 1 / 25), self.sigma)


@dataclass(frozen=True, eq=False)
class Chain:
    """Rows of `transition` are today. An iid shock has a single row, which serves for all."""

    values: np.ndarray
    transition: np.ndarray
    # The distribution in the first period, if one was given.
    initial: np.ndarray | None = None

    @property
    def iid(self) -> bool:
        return len(self.transition) == 1

    def rows(self, today: np.ndarray) -> np.ndarray:
        """The row of `transition` for each index of today's value."""
        return np.zeros_like(today) if self.iid else today

    def row_at(self, levels: Any) -> Any:
        """The row of `transition` for the value that is nearest to each level."""
        if self.iid:
            return 0
        order, borders = self._cells
        return order[borders.searchsorted(levels, "right")]

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.values, kind="stable")
        return order, (self.values[order][1:] + self.values[order][:-1]) / 2

    @cached_property
    def stationary(self) -> np.ndarray:
        """The long-run distribution, from `initial` or an even start where there are several."""
        if self.iid:
            return self.transition[0]
        from saddlepath.numerics.ergodic import stationary_distribution

        return stationary_distribution(self.transition, self.initial)

    @property
    def first(self) -> np.ndarray:
        """The distribution in the first period."""
        return self.stationary if self.initial is None else self.initial

    @cached_property
    def long_runs(self) -> int:
        """The number of closed classes. With more than one, the start is never forgotten."""
        if self.iid:
            return 1
        reach = self.transition + np.eye(len(self.transition)) > 0
        for _ in range(len(reach).bit_length()):
            if reach.all():
                return 1
            reach = reach.astype(float) @ reach > 0
        recurrent = (reach <= reach.T).all(axis=1)
        return len(set(reach[recurrent].argmax(axis=1)))

    def matching_ar1(self) -> AR1:
        """The AR(1) with the same mean, variance and first autocorrelation."""
        mean = float(self.stationary @ self.values)
        if abs(mean) < 1e-14 * np.abs(self.values).max():
            mean = 0.0
        gap = self.values - mean
        variance = float(self.stationary @ gap**2)
        if self.iid or variance == 0:
            return AR1(mean, 0.0, math.sqrt(variance))
        rho = float((self.stationary * gap) @ (self.transition @ gap)) / variance
        return AR1(mean, rho, math.sqrt(variance * max(0.0, 1 - rho**2)))


def joint_transition(chains: Iterable[Chain]) -> Any:
    """Of independent chains, as a sparse matrix. An iid chain adds columns and no rows."""
    from scipy import sparse

    factors = (sparse.csr_array(chain.transition) for chain in chains)
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), factors, sparse.csr_array([[1.0]]))


def joint_entries(chains: Iterable[Chain]) -> int:
    """How many entries `joint_transition` would hold."""
    return math.prod(int(np.count_nonzero(chain.transition)) for chain in chains)


def rouwenhorst(process: AR1, points: int) -> Chain:
    # Node i is i of n - 1 two-state chains being up, so each row convolves two binomials.
    stay = (1 + process.rho) / 2
    binomials = [np.ones(1)]
    for _ in range(points - 1):
        binomials.append(np.convolve(binomials[-1], [1 - stay, stay]))
    rows = [np.convolve(binomials[i], binomials[-1 - i][::-1]) for i in range(points)]
    return Chain(process.mean + _even(process.std * math.sqrt(points - 1), points), np.array(rows))


def tauchen(process: AR1, points: int, width: float) -> Chain:
    from scipy.special import ndtr

    nodes = _even(width * process.std, points)
    edges = np.r_[-np.inf, (nodes[1:] + nodes[:-1]) / 2, np.inf]
    score = (edges - process.rho * nodes[:, None]) / process.sigma
    # The upper tail is taken from its own side, where differences keep their digits.
    mass = np.where(score[:, :-1] > 0, -np.diff(ndtr(-score)), np.diff(ndtr(score)))
    return Chain(process.mean + nodes, mass)


def _even(reach: float, points: int) -> np.ndarray:
    """Evenly spaced on ±reach, and exactly symmetric."""
    return reach * (2 * np.arange(points) - (points - 1)) / (points - 1)
