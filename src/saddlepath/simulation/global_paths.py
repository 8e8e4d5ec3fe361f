"""Paths of a global solution: its policy, one step at a time, with shocks from their chains."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, SolutionError, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, sym, symbols, walk
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.interpolate import bracket
from saddlepath.numerics.markov import Chain
from saddlepath.progress import progress
from saddlepath.simulation.subject import Start, checked_start, ends
from saddlepath.solvers.points import Point, state_symbol
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.tabulated import GlobalSolution

STOP = "stop"


class _Sampler:
    """Draws from the rows of a matrix of probabilities, by one search in their running sum."""

    def __init__(self, rows: np.ndarray) -> None:
        running = rows.cumsum(axis=1)
        self._sums = (running / running[:, -1:] + 2 * np.arange(len(rows))[:, None]).ravel()
        self._width = rows.shape[1]

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        found = np.searchsorted(self._sums, 2 * rows + rng.random(len(rows)), "right")
        return np.minimum(found - rows * self._width, self._width - 1)


class GlobalMotion:
    def __init__(self, solution: GlobalSolution) -> None:
        self.solution, self.economy = solution, solution.model.economy
        economy, problem = self.economy, self.economy.problem
        self.on_grid = solution.method in ("vfi", "textbook")
        self.stops = bool(problem and problem.stop)
        # Whether each path has an end, so that there is no long run.
        self.ends = ends(economy)
        # Households that are alike hold the aggregate, and rounding must not part them from it.
        self.alike = not any(shock.idiosyncratic for shock in economy.shocks.values())
        self.ties = {
            body.name: name
            for name, body in economy.aggregates.items()
            if self.alike and body.shift == 0 and {name, body.name} <= set(solution.states)
        }
        self.chosen = [name for name in (*economy.reported, STOP) if name in solution.policy]
        left_out = [name for name in economy.defines if name not in solution.policy]
        bodies = {name: economy.expand(sym(name)) for name in left_out}
        # Defines that look back past the state are known only along a path.
        self.backward = {n: b for n, b in bodies.items() if all(s.shift <= 0 for s in symbols(b))}
        self.names = (*self.chosen, *self.backward, *solution.shocks)

    @cached_property
    def steady(self) -> SteadyState | None:
        try:
            return steady_state(self.solution.model)
        except SaddlepathError:
            return None

    @property
    def steady_values(self) -> dict[str, float]:
        names = (*self.economy.reported, *self.economy.shocks)
        return {name: self.steady.values[name] for name in names} if self.steady else {}

    @property
    def tabulated(self) -> bool:
        """Whether the solution's own nodes carry its long-run distribution, with no more error."""
        return (self.on_grid or not self.alike) and not self.ties

    def starts_settled(self, start: Mapping[str, float]) -> bool:
        """Whether the states that the start leaves out are drawn from the long run."""
        drawn = any(name not in start for name in self.solution.states)
        return drawn and self.tabulated and bool(self.solution.shocks)

    def start(self, start: Start) -> dict[str, float]:
        solution = self.solution
        given = checked_start(solution, start, {x: float(a[0]) for x, a in solution.axes.items()})
        if solution.horizon:
            given.setdefault(PERIOD, 1.0)
        if self.ends and (missing := [x for x in solution.states if x not in given]):
            example = ",".join(f"{x}={np.median(solution.axes[x]):g}" for x in missing)
            raise InputError(
                f"a path that ends needs a start for {', '.join(missing)}. Add, say, --from "
                f"{example}."
            )
        for own, aggregate in self.ties.items():
            if own in given and aggregate in given and given[own] != given[aggregate]:
                self.ties = {}
        for own, aggregate in self.ties.items():
            if own in given or aggregate in given:
                given[own] = given[aggregate] = given.get(own, given.get(aggregate, 0.0))
        return given

    def length(self, start: Mapping[str, float], periods: int | None, usual: int) -> int:
        """The periods wanted, but none past a finite horizon."""
        if self.solution.horizon is None:
            return periods or usual
        remaining = self.solution.horizon - int(start[PERIOD]) + 1
        if periods and periods > remaining:
            warn(f"the horizon leaves {remaining} periods, so there are not {periods}.")
        return min(periods or remaining, remaining)

    def usual_state(self, name: str) -> float:
        """The steady state if the grid holds it, and otherwise the middle of the grid."""
        nodes = self.solution.axes[name]
        level = self.steady.values[state_symbol(name, self.economy).name] if self.steady else None
        if level is None or not nodes.min() <= level <= nodes.max():
            return float(nodes[len(nodes) // 2])
        nearest = nodes[abs(nodes - level).argmin()]
        return float(nearest if self.on_grid else level)

    def tied(self, point: Point) -> dict[str, Any]:
        return {**point, **{own: point[aggregate] for own, aggregate in self.ties.items()}}

    def paths(
        self, start: Mapping[str, float], burn: int, periods: int, count: int, seed: int
    ) -> np.ndarray:
        """Levels, shaped (count, names, periods). NaN follows a stop."""
        solution, rng = self.solution, np.random.default_rng(seed)
        point, nodes = self._first_point(start, count, rng)
        samplers = {name: _Sampler(chain.transition) for name, chain in solution.chains.items()}
        early = min(burn, -min((s.shift for s in symbols(*self.backward.values())), default=0))
        recorded = (*self.chosen, *solution.shocks)
        series = {name: np.full((count, early + periods), np.nan) for name in recorded}
        first, active = point, np.ones(count, dtype=bool)
        with progress("Simulating") as report:
            for t in range(early - burn, early + periods):
                policy = solution.policy_at(point)
                if self.stops:
                    policy[STOP] = np.round(policy[STOP])
                for name in recorded if t >= 0 else ():
                    level = policy[name] if name in policy else point[name]
                    series[name][:, t] = np.where(active, level, np.nan)
                if self.stops:
                    active = active & (policy[STOP] != 1)
                self._check(point, policy, active)
                if not active.any():
                    break
                ahead = self.tied(solution.step(point, policy))
                point = {name: np.where(active, x, point[name]) for name, x in ahead.items()}
                for name, chain in solution.chains.items():
                    nodes[name] = samplers[name].draw(chain.rows(nodes[name]), rng)
                    point[name] = chain.values[nodes[name]]
                report((t + burn - early) / (burn + periods))
        series |= self._backward_defines(series, {} if burn else first)
        return np.stack([series[name][:, early:] for name in self.names], axis=1)

    def _first_point(
        self, start: Mapping[str, float], count: int, rng: np.random.Generator
    ) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The first period's levels, and the node from which each shock moves on."""
        solution, once = self.solution, np.zeros(count, dtype=np.intp)
        if self.starts_settled(start):
            long_run = solution.stationary_distribution()
            cells = _Sampler(long_run.reshape(1, -1)).draw(once, rng)
            indices = np.unravel_index(cells, long_run.shape)
            nodes = dict(zip(solution.axes, indices, strict=True))
        else:
            chains = solution.chains.items()
            nodes = {name: _Sampler(c.stationary[None]).draw(once, rng) for name, c in chains}
        point = {name: solution.axes[name][index] for name, index in nodes.items()}
        for name in solution.axes:
            if name in start or name not in point:
                level = start[name] if name in start else self.usual_state(name)
                point[name] = np.full(count, level)
            if name in start and name in solution.chains:
                nodes[name] = _neighbour(solution.chains[name], point[name], rng)
        return self.tied(point), nodes

    def _check(self, point: Point, policy: Point, active: np.ndarray) -> None:
        for name in self.economy.choices:
            if (stuck := active & np.isnan(policy[name])).any():
                where = ", ".join(f"{x} = {point[x][stuck.argmax()]:g}" for x in point)
                raise SolutionError(
                    f"a path is at {where}, where there is no feasible plan. Start elsewhere, "
                    "with --from, or change the grid."
                )
        for name, (low, high) in list(self._ranges.items()):
            if point[name].min() < low or point[name].max() > high:
                del self._ranges[name]
                warn(f"a path leaves the grid of {name}, where the policy is a guess. Widen it.")

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        """Of the states that have not yet left their grids."""
        axes = {name: self.solution.axes[name] for name in self.solution.states}
        slack = {name: 1e-8 * abs(nodes).max() for name, nodes in axes.items()}
        return {x: (nodes.min() - slack[x], nodes.max() + slack[x]) for x, nodes in axes.items()}

    def _backward_defines(self, series: Point, first: Point) -> dict[str, np.ndarray]:
        """From the recorded series, and the states of the `first` period."""
        roots = [*self.backward.values()]
        values: dict[Any, Any] = dict(self.solution.parameters)
        for node in walk(roots):
            if node.op == "ss":
                values[node] = self.steady.evaluate(node) if self.steady else np.nan
            elif node.name in self.economy.dated:
                values[node] = self._lagged(node, series, first)
        return {name: evaluate(body, values) for name, body in self.backward.items()}

    def _lagged(self, dated: Expr, series: Point, first: Point) -> np.ndarray:
        count, length = next(iter(series.values())).shape
        if dated.name not in series:
            return first[PERIOD][:, None] + np.arange(length)
        given = {state_symbol(name, self.economy): levels for name, levels in first.items()}
        unknown = np.full(count, np.nan)
        before = [given.get(sym(dated.name, shift), unknown) for shift in range(dated.shift, 0)]
        return np.column_stack([*before, series[dated.name]])[:, :length]

    def logged(self, lowest: np.ndarray, levels: bool | None) -> np.ndarray:
        """Which names go in logs, given the least that each takes: NaN for one not at hand."""
        if levels or self.ends:
            return np.zeros(len(self.names), dtype=bool)
        values = self.steady.values if self.steady else {}
        wanted = [x not in self.solution.shocks and values.get(x, 1) > 0 for x in self.names]
        return np.array(wanted) & (lowest > 0)


def _neighbour(chain: Chain, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One of the two nodes around each level, so that the mean is right."""
    low, high, weight = bracket(chain.values, levels)
    return np.where(rng.random(len(levels)) < weight, high, low)
