"""Fixed points x = g(x) in many unknowns, by Anderson's acceleration.

The next point is the combination of recent images g(x) whose residuals g(x) - x have the least
norm. On a linear map that is GMRES. A combination that does much harm is abandoned.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv

from saddlepath.errors import SolutionError
from saddlepath.text import Text

Map = Callable[[np.ndarray], np.ndarray]
_MEMORY = 20
_FACTORISATIONS, _STEPS = 8, 60


class Anderson:
    def __init__(self, scale: np.ndarray) -> None:
        """`scale` is the size of each entry. Entries where it is not finite are left alone."""
        self._live = np.flatnonzero(np.isfinite(scale))
        self._weight = 1 / np.maximum(scale.ravel()[self._live], 1e-300)
        self._residuals, self._images = np.empty((2, _MEMORY, len(self._live)))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._patience = self._wait = 0
        self._forget()

    def _forget(self) -> None:
        self._count, self._least, self._earlier = 0, np.inf, np.inf
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def speculating(self) -> bool:
        """Whether the last point was a combination, rather than a plain image."""
        return self._count > 0

    def retreat(self) -> np.ndarray:
        """The best plain image so far. Ever more plain steps follow each retreat."""
        self._forget()
        self._wait = self._patience = min(2 * self._patience + 2, 100)
        return self._best

    def step(self, x: np.ndarray, image: np.ndarray) -> np.ndarray:
        g = image.ravel()[self._live]
        residual = (g - x.ravel()[self._live]) * self._weight
        norm = float(residual @ residual)
        if self.speculating and not norm < 100 * self._least:
            return self.retreat()
        if self._wait or not np.isfinite(norm):
            self._wait = max(self._wait - 1, 0)
            return image
        if norm < self._least:
            self._least, self._best = norm, image
        if self._count % _MEMORY == 0:
            # It stalls on an error that travels across the grid, which plain steps carry out.
            if self.speculating and self._least > 0.5 * self._earlier:
                self._patience = max(self._patience, _MEMORY)
                return self.retreat()
            self._earlier = self._least
        last, self._last = self._last, (residual, g)
        if last is None:
            return image
        change = residual - last[0]
        if not (length := float(np.sqrt(change @ change))) > 0:
            return image
        slot, self._count = self._count % _MEMORY, self._count + 1
        n = min(self._count, _MEMORY)
        self._residuals[slot], self._images[slot] = change / length, (g - last[1]) / length
        self._gram[slot, :n] = self._gram[:n, slot] = self._residuals[:n] @ self._residuals[slot]
        self._gram[slot, slot] += 1e-13
        *_, mix, singular = dgesv(self._gram[:n, :n], self._residuals[:n] @ residual)
        if singular:
            return self.retreat()
        following = image.copy()
        following.ravel()[self._live] = g - mix @ self._images[:n]
        return following


def preconditioned(
    image: Map, solver: Callable[[np.ndarray], Map], x: np.ndarray, scale: Any, tolerance: float
) -> np.ndarray:
    """`solver(x)` solves with I - dg/dx. Each one serves for as long as it makes good progress."""

    def gap(x: np.ndarray) -> tuple[np.ndarray, float]:
        change = image(x) - x
        lost = (np.isfinite(x) & ~np.isfinite(change)).any()
        return change, np.inf if lost else float(np.nanmax(np.abs(change / scale), initial=0))

    change, least = gap(x)
    for _ in range(_FACTORISATIONS):
        if not tolerance < least < np.inf:
            break
        solve, before = solver(x), least
        mixer, trial, trial_change = Anderson(scale + 0 * x), x, change
        for step in range(_STEPS):
            trial = mixer.step(trial, trial + solve(trial_change))
            trial_change, error = gap(trial)
            if error < least:
                x, change, least = trial, trial_change, error
            slow = step % 8 == 7 and least > before / 1.2**step
            if least <= tolerance or slow or not np.isfinite(error):
                break
        # Where Newton's steps overshoot, plain sweeps bring the solution nearer.
        for _ in range(10 * (least > before / 4)):
            if np.isfinite(least):
                change, least = gap(x := x + change)
    if not least <= 1e3 * tolerance:
        raise SolutionError(Text("its residual stays at {least:.2g}.", least=least))
    return x
