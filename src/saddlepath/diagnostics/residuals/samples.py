"""Where errors are measured: over the grid's range, over the ergodic set, and along one stock.

The points are the same on every run, and for every method that has the same states. They fall
between the nodes of the stocks, and on the nodes of the shocks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from saddlepath.expressions.graph import sym
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.points import Points, state_symbol
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.tabulation import Tabulation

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


def samples_for(solution: Solution) -> Samples:
    work = solution.shock_process.size * len(solution.model.economy.reported)
    size = int(np.clip(_WORK / max(work, 1), _LEAST_POINTS, _MOST_POINTS))
    ranges = _grid_ranges(solution)
    ergodic = None if solution.horizon else _ergodic(solution, ranges, size)
    for name in _stocks(solution):
        if name not in ranges:
            assert ergodic is not None
            ranges[name] = _visited(ergodic[name], _centre(solution, name, ranges))
    stock = next(iter(ranges), None)
    profile = _centres(solution, ranges, min(size, _PROFILE) if stock else 1)
    if stock:
        profile[stock] = _between(ranges[stock], len(profile[stock]))
    spread = _spread(solution, ranges, size)
    return Samples(ranges, spread, ergodic, _tied(solution, profile), stock)


def _stocks(solution: Solution) -> list[str]:
    """The states other than the period, past shocks, and aggregates that a stock fixes."""
    economy, ties = solution.model.economy, solution.ties
    dated = {name: state_symbol(name, economy) for name in solution.states}
    return [
        x for x, s in dated.items() if s.shift and s.name not in economy.shocks and x not in ties
    ]


def _tied(solution: Solution, points: Points) -> Points:
    return points | {aggregate: points[own] for aggregate, own in solution.ties.items()}


def _grid_ranges(solution: Solution) -> dict[str, tuple[float, float]]:
    economy, model, ranges = solution.model.economy, solution.model, {}
    for name in _stocks(solution):
        own = state_symbol(name, economy).name
        alike = [K for K, body in economy.aggregates.items() if body is sym(own)]
        if solution.tabulation:
            axes = solution.tabulation.axes
            grids = [axes[x] for x in (name, *alike) if x in axes]
        elif own in economy.states:
            gridded = [K for K in alike if K in model.grids]
            grids = [DiscretizedProblem(model, "linear").grid(x) for x in (own, *gridded)]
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


def _centre(solution: Solution, name: str, ranges: dict[str, tuple[float, float]]) -> float:
    dated = state_symbol(name, solution.model.economy)
    if dated.name in solution.shocks:
        return solution.shock_process.centre[dated.name]
    if solution.horizon and name == PERIOD:
        return 1.0
    low, high = ranges.get(name, (-np.inf, np.inf))
    rest = solution.steady.values[dated.name] if solution.steady else np.nan
    return rest if low <= rest <= high else (low + high) / 2


def _centres(solution: Solution, ranges: dict[str, tuple[float, float]], size: int) -> Points:
    names = (*solution.states, *solution.shocks)
    return {name: np.full(size, _centre(solution, name, ranges)) for name in names}


def _spread(solution: Solution, ranges: dict[str, tuple[float, float]], size: int) -> Points:
    """A Latin hypercube."""
    rng, points = np.random.default_rng(0), {}
    for name in (*solution.states, *solution.shocks):
        shares = rng.permutation(_between((0, 1), size))
        levels = solution.shock_process.levels.get(state_symbol(name, solution.model.economy).name)
        if levels is not None:
            points[name] = levels[(shares * len(levels)).astype(int)]
        elif name in ranges:
            points[name] = ranges[name][0] + np.ptp(ranges[name]) * shares
        elif solution.horizon and name == PERIOD:
            points[name] = np.floor(shares * solution.horizon) + 1
    return _tied(solution, points)


def _drawn(table: Tabulation, size: int, rng: np.random.Generator) -> Points:
    """From the stationary distribution."""
    mass, axes = table.stationary_distribution(), table.axes
    cells = np.unravel_index(rng.choice(mass.size, size, p=mass.ravel()), mass.shape)
    return {name: axes[name][i] for name, i in zip(axes, cells, strict=True)}


def _ergodic(solution: Solution, ranges: dict[str, tuple[float, float]], size: int) -> Points:
    """Cross-sections of many paths, after a burn-in."""
    solution, table = solution.non_explosive, solution.tabulation
    paths, rng = size // _DATES, np.random.default_rng(1)
    points = _centres(solution, ranges, paths)
    if table and solution.model.economy.population:
        # Its members leave, so no path lasts through a burn-in.
        return _drawn(table, size, rng)
    if table and solution.shock_process.size == 1:
        # Without risk, where a path ends may depend on where it starts.
        points = _spread(solution, ranges, paths)
    elif table and any(s.idiosyncratic for s in solution.model.economy.shocks.values()):
        # Wealth mixes too slowly for a burn-in.
        points = _drawn(table, paths, rng)
    kept = []
    for t in range(_BURN + _SPACING * (_DATES - 1) + 1):
        points = _tied(solution, points)
        if t >= _BURN and (t - _BURN) % _SPACING == 0:
            kept.append(points)
        points = solution.draw_next(points, solution.draw_policy(points, rng), rng)
    return {name: np.concatenate([part[name] for part in kept]) for name in points}
