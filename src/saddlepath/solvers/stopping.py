"""What a stopping rule implies: the point of indifference, and the time until it stops."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.numerics.interpolate import interpolate
from saddlepath.results import Table
from saddlepath.solvers.points import STOP, next_states
from saddlepath.solvers.tabulation import Tabulation

_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class StoppingRule:
    table: Tabulation
    # The value of stopping less that of going on.
    gain: np.ndarray

    @cached_property
    def reservation(self) -> dict[str, Any]:
        """For each shock, the point of indifference, over the other axes."""
        axes = self.table.axes
        return {
            name: _indifference(axes[name], self.gain, list(axes).index(name))[()]
            for name in self.table.chains
        }

    @cached_property
    def time_to_stop(self) -> np.ndarray:
        """For each state, the expected number of periods that pass before stopping.

        It is 0 where the agent stops at once. A finite horizon ends the count.
        """
        stops = self.table.policy[STOP]
        if horizon := self.table.horizon:
            return self._by_backward_induction(stops, horizon)
        times = self.table.markov_chain(stops == 0).hitting_times()
        return np.where(stops == 0, times.reshape(stops.shape), stops - 1)

    def _by_backward_induction(self, stops: np.ndarray, horizon: int) -> np.ndarray:
        table, period = self.table, self.table.untimed
        point, axes, wait = period.nodes, period.axes, 1 - stops
        for t in range(horizon - 2, -1, -1):
            ahead = np.nan_to_num(wait[t + 1])
            for axis, chain in enumerate(table.chains.values(), len(period.states)):
                ahead = np.moveaxis(np.tensordot(chain.transition, ahead, (1, axis)), 0, axis)
            if period.states:
                policy = {name: levels[t] for name, levels in table.policy.items()}
                following = point | next_states(period.states, table.economy, point, policy)
                tables = [np.broadcast_to(ahead, stops[t].shape)]
                (ahead,) = interpolate([*axes.values()], tables, [following[x] for x in axes])
            wait[t] += np.where(stops[t] == 0, ahead, 0.0)
        return wait

    @property
    def expected_time(self) -> Any:
        """From the first period, counting the one of the stop, before its shocks are seen."""
        wait, horizon = self.time_to_stop, self.table.horizon
        wait = np.minimum(wait[0] + 1, horizon) if horizon else wait + 1
        for chain in reversed(list(self.table.chains.values())):
            wait = np.where(chain.stationary > 0, wait, 0.0) @ chain.stationary
        return wait[()]

    def tables(self) -> Iterator[Table]:
        for name, level in self.reservation.items():
            columns = {name: np.asarray(level)}
            table = self.table.without(name).listing("Point of indifference", None, columns, _SHOWN)
            gaps = " n/a: no single threshold within the shock's range."
            yield replace(table, note="In levels." + gaps * bool(np.isnan(level).any()))
        stocks = self.table.untimed.without(*self.table.chains)
        periods = {"periods": np.asarray(self.expected_time)}
        table = stocks.listing("Expected time to stop", None, periods, _SHOWN)
        last = "The horizon ends the count." if self.table.horizon else "n/a: it may never come."
        note = f"Counting the period of the stop, with shocks drawn from their long run. {last}"
        yield replace(table, note=note)


def _indifference(nodes: np.ndarray, gain: np.ndarray, axis: int) -> np.ndarray:
    """Where the gain from stopping crosses zero along an axis, by linear interpolation.

    NaN where it does not cross exactly once: no one number then describes the rule.
    """
    order = np.argsort(nodes, kind="stable")
    nodes, gain = nodes[order], np.moveaxis(gain, axis, -1)[..., order]
    if len(nodes) < 2:
        return np.full(gain.shape[:-1], np.nan)
    crossing = np.diff(gain >= 0, axis=-1)
    first = crossing.argmax(axis=-1)
    before, after = (np.take_along_axis(gain, first[..., None] + i, -1)[..., 0] for i in (0, 1))
    with np.errstate(all="ignore"):
        level = nodes[first] + (nodes[first + 1] - nodes[first]) * before / (before - after)
    return np.where((crossing.sum(axis=-1) == 1) & np.isfinite(before - after), level, np.nan)
