"""What simulation, responses and moments ask of a solution.

A *start* gives some states and shocks of the first period, and has passed `Solution.checked_start`.
`levels` is the user's choice of units: True rules out logs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from saddlepath.model.economy import Economy

if TYPE_CHECKING:
    from saddlepath.numerics.lottery import LotteryChain
    from saddlepath.numerics.state_space import StateSpace

Start = Mapping[str, float]
RESPONSE_PERIODS = 40


def ends(economy: Economy) -> bool:
    """Whether every path has an end, so that there is no long run."""
    return (economy.ends or bool(economy.population)) and not economy.aggregate_shocks


class ResponsePaths(NamedTuple):
    # Deviations, shaped (shocks, names, periods), and which names are in logs.
    values: np.ndarray
    logged: np.ndarray
    # Whether they are best shown in percent.
    percent: bool
    notes: list[str]


class SamplePaths(NamedTuple):
    # Shaped (replications, names, periods). NaN follows a stop.
    levels: np.ndarray
    # From the steady state, and which names are in logs. None if the paths stay in levels.
    deviations: tuple[np.ndarray, np.ndarray] | None
    notes: list[str]


class StationaryChain(NamedTuple):
    chain: LotteryChain
    distribution: np.ndarray
    # Shaped (nodes, names), and in logs where `logged` says so.
    values: np.ndarray
    logged: np.ndarray
    # In levels.
    means: np.ndarray
    notes: list[str]


class Dynamics(ABC):
    # Every variable, and then the shocks.
    names: tuple[str, ...]
    # Those that have responses.
    shocks: tuple[str, ...]
    # A sentence on how the shocks are drawn.
    draws: str
    # What qualifies every result.
    notes: Sequence[str] = ()
    # The choice of units that is built in. None if each analysis can choose.
    levels: bool | None = None
    # Of the deviations of `names`, if they are linear in the innovations to the first order.
    state_space: StateSpace | None = None
    # The same deviations, if they are known as a sum of past innovations. Its weights are shaped
    # (shocks, names, lags), for innovations of unit variance.
    moving_average: np.ndarray | None = None
    response_periods: int = RESPONSE_PERIODS
    # The most samples from which long-run moments are estimated.
    long_samples: int = 200

    @property
    @abstractmethod
    def steady_state(self) -> Mapping[str, float]:
        """Empty if there is none."""

    @abstractmethod
    def in_logs(self, levels: bool | None, lowest: Any = np.inf) -> np.ndarray:
        """Which names are measured in logs, given the least level that each takes."""

    def periods(self, start: Start, wanted: int | None, usual: int) -> range:
        return range(1, 1 + (wanted or usual))

    @abstractmethod
    def burn_in(self, start: Start, wanted: int | None) -> int:
        """How many periods to drop before a sample path."""

    @abstractmethod
    def sample(
        self, start: Start, burn: int, periods: int, count: int, seed: int, levels: bool | None
    ) -> SamplePaths: ...

    @abstractmethod
    def responses(
        self, start: Start, shocks: Sequence[str], periods: int, levels: bool | None
    ) -> ResponsePaths:
        """The expected path after one standard deviation of each shock, less that without it."""

    def stationary_chain(self, levels: bool | None) -> StationaryChain | None:
        """A finite chain in its long run, if one describes every name with no further error."""
        return None
