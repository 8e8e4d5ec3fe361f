"""Paths of a local solution, pruned at the second order.

The state is split into a first-order part s and a second-order part r, and only s is squared:

    s(t+1) = T s + B ε(t+1),    r(t+1) = T r + ½ X_s(s, s) + ½ g_s,
    v(t) = G (s + r) + ½ X(s, s) + ½ g.

So a path is stable whenever the linear rule is, which is not true of the plain quadratic.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from saddlepath.simulation.subject import Start, checked_start
from saddlepath.simulation.units import deviation_units
from saddlepath.solvers.perturbation.qz import UNIT
from saddlepath.solvers.perturbation.solution import LinearSolution, SecondOrderSolution, quadratic

# In numbers held at once.
_BATCH = 2**21


class LocalMotion:
    def __init__(self, solution: LinearSolution) -> None:
        self.solution = solution
        self.T, self.B, self.G = solution.law()
        self.curvature = solution.curvature() if isinstance(solution, SecondOrderSolution) else ()
        self.names = (*solution.variables, *solution.shocks)
        self.centre = np.array([solution.steady_state[name] for name in self.names])
        self.logged = np.array([solution.units[name] == "log" for name in self.names])
        self.units = deviation_units(self.names, self.logged.tolist())

    def start(self, start: Start) -> dict[str, float]:
        return checked_start(self.solution, start, self._rest())

    def _rest(self) -> dict[str, float]:
        return dict(self.solution.at().state)

    def state(self, start: Mapping[str, float]) -> np.ndarray:
        return self.solution.deviations({**self._rest(), **start})

    def usual_burn(self) -> int:
        """Long enough for the slowest stationary root to halve seven times."""
        moduli = abs(np.linalg.eigvals(self.T))
        slowest = moduli[moduli < 1 - UNIT].max(initial=0.5)
        return min(max(500, math.ceil(-5 / math.log(slowest))), 20_000)

    def responses(self, start: Mapping[str, float], periods: int) -> np.ndarray:
        """(shocks, names, periods). Later shocks would cancel out of the expected response."""
        impulses = np.zeros((periods, 1 + self.B.shape[1], len(self.T)))
        impulses[0, 1:] = self.B.T
        if self.curvature:
            impulses[0] += self.state(start)
        paths = self._advance(np.zeros((2, *impulses.shape[1:])), impulses)
        return np.moveaxis(paths[:, 1:] - paths[:, :1], 0, -1)

    def paths(
        self, start: Mapping[str, float], burn: int, periods: int, count: int, seed: int
    ) -> np.ndarray:
        """Deviations, shaped (count, names, periods)."""
        rng, (size, shocks) = np.random.default_rng(seed), self.B.shape
        ahead = np.zeros((2, count, size))
        ahead[0] = self.state(start)
        # A shock that the start names has no innovation in the first period.
        drawn = [name not in start for name in (*self.solution.states, *self.solution.shocks)]
        step = max(1, _BATCH // (count * (size + len(self.names))))
        kept = np.empty((periods, count, len(self.names)))
        for first in range(-burn, periods, step):
            length = min(step, periods - first)
            impulses = rng.standard_normal((length, count, shocks)) @ self.B.T
            if first == -burn:
                impulses[0] *= drawn
            skipped = min(length, max(0, -first))
            found = self._advance(ahead, impulses, skipped)
            kept[max(0, first) : max(0, first + length)] = found
        return np.ascontiguousarray(np.moveaxis(kept, 0, -1))

    def _advance(self, ahead: np.ndarray, impulses: np.ndarray, skipped: int = 0) -> np.ndarray:
        """v along time, the first axis. `ahead` holds the expected s and r, and is updated."""
        with np.errstate(all="ignore"):
            s, turned = impulses, self.T.T
            for now in s:
                now += ahead[0]
                np.dot(now, turned, out=ahead[0])
            if not self.curvature:
                return s[skipped:] @ self.G.T
            (Xs, gs), (X, g) = self.curvature
            r = (quadratic(Xs, s) + gs) / 2
            for now in r:
                now[:], ahead[1] = ahead[1], ahead[1] @ turned + now
            return (s + r)[skipped:] @ self.G.T + (quadratic(X, s[skipped:]) + g) / 2

    def levels(self, deviations: np.ndarray) -> np.ndarray:
        centre, logged = self.centre[:, None], self.logged[:, None]
        with np.errstate(all="ignore"):
            return np.where(logged, centre * np.exp(deviations), centre + deviations)
