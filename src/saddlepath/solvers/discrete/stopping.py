"""What a stopping rule implies: the point of indifference, and the time until it stops."""

from __future__ import annotations

import numpy as np

from saddlepath.numerics.interpolate import interpolate
from saddlepath.solvers.tabulated import GlobalSolution


def indifference(nodes: np.ndarray, gain: np.ndarray, axis: int) -> np.ndarray:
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


def waiting_time(solution: GlobalSolution) -> np.ndarray:
    """For each state, the expected number of periods that pass before the agent stops.

    It is 0 where the agent stops at once. A finite horizon ends the count.
    """
    if not solution.horizon:
        from saddlepath.solvers.long_run import time_to_stop

        return time_to_stop(solution)
    axes = dict(list(solution.axes.items())[1:])
    point = dict(zip(axes, np.ix_(*axes.values()), strict=True))
    stops = solution.policy["stop"]
    wait = 1 - stops
    for t in range(solution.horizon - 2, -1, -1):
        ahead = np.nan_to_num(wait[t + 1])
        for axis, chain in enumerate(solution.chains.values(), len(axes) - len(solution.chains)):
            ahead = np.moveaxis(np.tensordot(chain.transition, ahead, (1, axis)), 0, axis)
        policy = {name: table[t] for name, table in solution.policy.items()}
        following = point | solution.step(point | {"t": t}, policy)
        if len(axes) > len(solution.chains):
            tables = [np.broadcast_to(ahead, stops[t].shape)]
            (ahead,) = interpolate([*axes.values()], tables, [following[name] for name in axes])
        wait[t] += np.where(stops[t] == 0, ahead, 0.0)
    return wait
