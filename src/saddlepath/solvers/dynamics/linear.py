"""The dynamics of any solution that has a state space of deviations from a steady state."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from saddlepath.numerics.moving_average import MovingAverage
from saddlepath.numerics.state_space import UNIT, StateSpace
from saddlepath.solvers.dynamics.base import (
    RESPONSE_PERIODS,
    Dynamics,
    ResponsePaths,
    SamplePaths,
    Start,
)
from saddlepath.text import Text


class StateSpaceDynamics(Dynamics):
    draws = Text("Innovations are normal.")
    state_space: StateSpace

    def __init__(
        self,
        state_space: StateSpace,
        *,
        names: Sequence[str],
        shocks: Sequence[str],
        steady_state: Mapping[str, float],
        logged: Sequence[bool],
        levels: bool,
        first_state: Callable[[Start], tuple[np.ndarray, np.ndarray]],
        correlated: bool = False,
        notes: Sequence[str] = (),
        response_periods: int | None = None,
    ) -> None:
        """`first_state` gives the state at a start, and marks the entries that the start fixes."""
        self.state_space, self.names, self.shocks = state_space, tuple(names), tuple(shocks)
        self.levels, self.notes = levels, notes
        self.response_periods = response_periods or RESPONSE_PERIODS
        self._steady_state, self._logged = steady_state, np.array(logged, dtype=bool)
        self._first_state, self._correlated = first_state, correlated

    @property
    def steady_state(self) -> Mapping[str, float]:
        return self._steady_state

    def in_logs(self, levels: bool | None, lowest: Any = np.inf) -> np.ndarray:
        return self._logged

    def burn_in(self, start: Start, wanted: int | None) -> int:
        """By default, long enough for the slowest stationary root to halve seven times."""
        if wanted is not None or start or not self.shocks:
            return wanted or 0
        moduli = abs(np.linalg.eigvals(self.state_space.T))
        slowest = moduli[moduli < 1 - UNIT].max(initial=0.5)
        return min(max(500, math.ceil(-5 / math.log(slowest))), 20_000)

    def sample(
        self, start: Start, burn: int, periods: int, count: int, seed: int, levels: bool | None
    ) -> SamplePaths:
        space, rng = self.state_space, np.random.default_rng(seed)
        deviations = space.sample(*self._first_state(start), burn, periods, count, rng)
        centre = np.array([[self.steady_state[name]] for name in self.names])
        with np.errstate(all="ignore"):
            paths = np.where(
                self._logged[:, None], centre * np.exp(deviations), centre + deviations
            )
        notes = [*["Pruned."] * bool(space.second_order), *self.notes]
        return SamplePaths(paths, None if self.levels else (deviations, self._logged), notes)

    def responses(
        self, start: Start, shocks: Sequence[str], periods: int, levels: bool | None
    ) -> ResponsePaths:
        values = self.state_space.responses(self._first_state(start)[0], periods)
        notes = list(self.notes)
        if self._correlated:
            notes.append(
                Text("Correlated shocks are made orthogonal by Cholesky, in the order declared.")
            )
        if self.state_space.second_order:
            notes.append(
                Text("Pruned. At the second order, responses depend on the shock's sign and size.")
            )
        rows = [self.shocks.index(name) for name in shocks]
        return ResponsePaths(values[rows], self._logged, not self.levels, notes)


class MovingAverageDynamics(StateSpaceDynamics):
    """Its state is the recent innovations, so it takes no start."""

    def __init__(self, weights: np.ndarray, sizes: np.ndarray, **described: Any) -> None:
        self.moving_average, empty = weights, np.zeros(weights[:, 0].size)
        self._memory = weights.shape[2]
        space = MovingAverage(weights, sizes)
        super().__init__(space, first_state=lambda _: (empty, empty > 0), **described)

    def burn_in(self, start: Start, wanted: int | None) -> int:
        return self._memory if wanted is None else wanted
