"""Markov processes of named variables: random draws of the next period, and a quadrature for it.

Levels are arrays that broadcast. A quadrature adds a last axis to them, for its nodes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from saddlepath.numerics.markov import Chain

Levels = Mapping[str, Any]


class MarkovProcess(ABC):
    # The number of nodes of the quadrature.
    size: int
    # For each variable, some levels that cover its usual range.
    levels: Mapping[str, np.ndarray]

    @property
    @abstractmethod
    def centre(self) -> Mapping[str, float]:
        """For each variable, the one of its `levels` that is nearest to its mean."""

    @abstractmethod
    def draw(self, today: Levels, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Next period's levels, for `count` points."""

    @abstractmethod
    def quadrature(self, today: Levels, periods: int = 1) -> tuple[list[Levels], np.ndarray]:
        """The levels in each coming period, and the weights of the nodes."""


class Sampler:
    """Draws from the rows of a matrix of probabilities, by one search in their running sum."""

    def __init__(self, rows: np.ndarray) -> None:
        running = rows.cumsum(axis=1)
        self._sums = (running / running[:, -1:] + 2 * np.arange(len(rows))[:, None]).ravel()
        self._width = rows.shape[1]

    def draw(self, count: int, rng: np.random.Generator, rows: Any = 0) -> np.ndarray:
        found = np.searchsorted(self._sums, 2 * rows + rng.random(count), "right")
        return np.minimum(found - rows * self._width, self._width - 1)


class IndependentChains(MarkovProcess):
    """A level that is not a value of its chain moves on from the nearest value."""

    def __init__(self, chains: Mapping[str, Chain]) -> None:
        self.chains = chains
        self.levels = {name: chain.values for name, chain in chains.items()}
        self.size = prod(map(len, self.levels.values()))

    @cached_property
    def centre(self) -> dict[str, float]:
        return {
            name: float(chain.values[abs(chain.values - chain.matching_ar1().mean).argmin()])
            for name, chain in self.chains.items()
        }

    @cached_property
    def _samplers(self) -> dict[str, Sampler]:
        return {name: Sampler(chain.transition) for name, chain in self.chains.items()}

    def draw(self, today: Levels, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {
            name: chain.values[self._samplers[name].draw(count, rng, chain.row_at(today[name]))]
            for name, chain in self.chains.items()
        }

    def quadrature(self, today: Levels, periods: int = 1) -> tuple[list[Levels], np.ndarray]:
        """Exact for one period. Later periods repeat its levels."""
        weights = np.ones(1)
        for name, chain in self.chains.items():
            both = weights[..., None] * chain.transition[chain.row_at(today[name])][..., None, :]
            weights = both.reshape(*both.shape[:-2], -1)
        mesh = np.meshgrid(*self.levels.values(), indexing="ij")
        return [dict(zip(self.chains, map(np.ravel, mesh), strict=True))] * periods, weights


class NormalAutoregressions(MarkovProcess):
    """z(t+1) = mean + rho (z(t) - mean) + factor ε, for a standard normal vector ε.

    With n innovations in all over `periods`, the quadrature has the 2n points ±sqrt(n) along
    each of them. It is exact for polynomials of the third degree.
    """

    def __init__(
        self, mean: Levels, rho: np.ndarray, factor: np.ndarray, periods: int, like: MarkovProcess
    ) -> None:
        """`like` gives `levels` and `centre`."""
        self._mean, self._rho, self._factor, self._periods = mean, rho, factor, periods
        self._like, self.levels = like, like.levels
        self.size = max(1, 2 * len(mean) * periods)

    @property
    def centre(self) -> Mapping[str, float]:
        return self._like.centre

    def _moved(self, today: Levels, innovations: np.ndarray) -> dict[str, np.ndarray]:
        return {
            name: mean + self._rho[i] * (today[name] - mean) + innovations @ self._factor[i]
            for i, (name, mean) in enumerate(self._mean.items())
        }

    def draw(self, today: Levels, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return self._moved(today, rng.standard_normal((count, len(self._mean))))

    def quadrature(self, today: Levels, periods: int = 1) -> tuple[list[Levels], np.ndarray]:
        total = len(self._mean) * self._periods
        nodes = np.sqrt(total) * np.vstack([np.eye(total), -np.eye(total)])
        coming: list[Levels] = [{name: np.asarray(today[name])[..., None] for name in self._mean}]
        for innovations in np.split(nodes, self._periods, axis=1)[:periods]:
            coming.append(self._moved(coming[-1], innovations))
        return coming[1:], np.full(self.size, 1 / self.size)
