"""Where errors are measured: over the grid's range, over the ergodic set, and along one stock.

The points are the same on every run, and for every method that has the same states. They fall
between the nodes of the stocks, and on the nodes of the shocks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from saddlepath.diagnostics.residuals.follower import Follower, Points
from saddlepath.expressions.graph import sym
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.discretization import Discretization
from saddlepath.solvers.methods import solve
from saddlepath.solvers.solution import state_symbol

_MOST_POINTS, _LEAST_POINTS = 4000, 40
# In points times tomorrow's nodes times variables.
_WORK = 2e6
_BURN, _SPACING, _DATES = 300, 25, 8
_PROFILE = 400
# Irrational, so that evenly spaced points miss every grid.
_OFFSET = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Samples:
    ranges: dict[str, tuple[float, float]]
    spread: Points
    # None with a finite horizon.
    ergodic: Points | None
    # Along `stock`, with the rest at their centres.
    profile: Points
    stock: str | None


def samples_for(follower: Follower) -> Samples:
    work = follower.nodes * len(follower.economy.reported)
    size = int(np.clip(_WORK / max(work, 1), _LEAST_POINTS, _MOST_POINTS))
    ranges = _grid_ranges(follower)
    ergodic = None if follower.horizon else _ergodic(follower, ranges, size)
    for name in _stocks(follower):
        if name not in ranges:
            assert ergodic is not None
            ranges[name] = _visited(ergodic[name], _centre(follower, name, ranges))
    stock = next(iter(ranges), None)
    profile = _centres(follower, ranges, min(size, _PROFILE) if stock else 1)
    if stock:
        profile[stock] = _between(ranges[stock], len(profile[stock]))
    spread = _spread(follower, ranges, size)
    return Samples(ranges, spread, ergodic, _tied(follower, profile), stock)


def _stocks(follower: Follower) -> list[str]:
    """The states other than the period, past shocks, and aggregates that a stock fixes."""
    economy, ties = follower.economy, _ties(follower)
    dated = {name: state_symbol(name, economy) for name in follower.solution.states}
    return [
        x for x, s in dated.items() if s.shift and s.name not in economy.shocks and x not in ties
    ]


def _ties(follower: Follower) -> dict[str, str]:
    """Each aggregate state that is the mean of a household's own."""
    states, aggregates = follower.solution.states, follower.economy.aggregates
    return {K: k.name for K, k in aggregates.items() if K in states and k.name in states}


def _tied(follower: Follower, points: Points) -> Points:
    return points | {aggregate: points[own] for aggregate, own in _ties(follower).items()}


def _grid_ranges(follower: Follower) -> dict[str, tuple[float, float]]:
    economy, model, ranges = follower.economy, follower.solution.model, {}
    for name in _stocks(follower):
        own = state_symbol(name, economy).name
        alike = [K for K, body in economy.aggregates.items() if body is sym(own)]
        if follower.tabulated:
            axes = follower.tabulated.axes
            grids = [axes[x] for x in (name, *alike) if x in axes]
        elif own in economy.states:
            gridded = [K for K in alike if K in model.grids]
            grids = [Discretization(model, "linear").grid(x) for x in (own, *gridded)]
        else:
            continue
        ranges[name] = max(float(g[0]) for g in grids), min(float(g[-1]) for g in grids)
    return ranges


def _visited(levels: np.ndarray, centre: float) -> tuple[float, float]:
    """With no grid: where the simulation went, or a tenth on each side if it stood still."""
    levels = levels[np.isfinite(levels)]
    if len(levels) and np.ptp(levels) > 1e-9 * max(1.0, abs(centre)):
        return float(levels.min()), float(levels.max())
    reach = abs(centre) / 10 if abs(centre) > 1e-8 else 0.1
    return centre - reach, centre + reach


def _between(ends: tuple[float, float], size: int) -> np.ndarray:
    return ends[0] + (ends[1] - ends[0]) * (np.arange(size) + _OFFSET) / size


def _centre(follower: Follower, name: str, ranges: dict[str, tuple[float, float]]) -> float:
    dated = state_symbol(name, follower.economy)
    if chain := follower.chains.get(dated.name):
        return float(chain.values[abs(chain.values - chain.matching_ar1().mean).argmin()])
    if follower.horizon and name == PERIOD:
        return 1.0
    low, high = ranges.get(name, (-np.inf, np.inf))
    rest = follower.steady.values[dated.name] if follower.steady else np.nan
    return rest if low <= rest <= high else (low + high) / 2


def _centres(follower: Follower, ranges: dict[str, tuple[float, float]], size: int) -> Points:
    names = (*follower.solution.states, *follower.chains)
    return {name: np.full(size, _centre(follower, name, ranges)) for name in names}


def _spread(follower: Follower, ranges: dict[str, tuple[float, float]], size: int) -> Points:
    """A Latin hypercube."""
    rng, points = np.random.default_rng(0), {}
    for name in (*follower.solution.states, *follower.chains):
        shares = rng.permutation(_between((0, 1), size))
        if chain := follower.chains.get(state_symbol(name, follower.economy).name):
            points[name] = chain.values[(shares * len(chain.values)).astype(int)]
        elif name in ranges:
            points[name] = ranges[name][0] + np.ptp(ranges[name]) * shares
        elif follower.horizon and name == PERIOD:
            points[name] = np.floor(shares * follower.horizon) + 1
    return _tied(follower, points)


def _ergodic(follower: Follower, ranges: dict[str, tuple[float, float]], size: int) -> Points:
    """Cross-sections of many paths, after a burn-in."""
    if (local := follower.local) and local.method != "linear":
        # A second-order rule, followed as it stands, may explode.
        follower = Follower(solve(local.model, "linear", levels=local.levels))
    paths, rng = size // _DATES, np.random.default_rng(1)
    points = _centres(follower, ranges, paths)
    if follower.tabulated and follower.nodes == 1:
        # Without risk, where a path ends may depend on where it starts.
        points = _spread(follower, ranges, paths)
    elif follower.tabulated and any(s.idiosyncratic for s in follower.economy.shocks.values()):
        # Wealth mixes too slowly for a burn-in.
        mass, axes = follower.tabulated.stationary_distribution(), follower.tabulated.axes
        cells = np.unravel_index(rng.choice(mass.size, paths, p=mass.ravel()), mass.shape)
        points = {name: axes[name][i] for name, i in zip(axes, cells, strict=True)}
    kept = []
    sums = {name: chain.transition.cumsum(axis=1) for name, chain in follower.chains.items()}
    for t in range(_BURN + _SPACING * (_DATES - 1) + 1):
        points = _tied(follower, points)
        if t >= _BURN and (t - _BURN) % _SPACING == 0:
            kept.append(points)
        if follower.gaussian:
            shocks = follower.moved(points, rng.standard_normal((paths, len(sums))))
        else:
            shocks = {}
            for name, chain in follower.chains.items():
                rows, drawn = follower.row(name, points[name]), rng.random(paths)
                shocks[name] = chain.values[_drawn(sums[name], rows, drawn)]
        points = follower.following(points, follower.policy(points), shocks, 1)
    return {name: np.concatenate([part[name] for part in kept]) for name in points}


def _drawn(sums: np.ndarray, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
    found = (sums[rows] < shares[:, None]).sum(1) if len(sums) > 1 else sums[0].searchsorted(shares)
    return found.clip(max=sums.shape[1] - 1)
