"""The dynamics of a policy over a grid, with shocks from their chains.

Sample paths follow the policy one step at a time. Responses and moments move a distribution
over the nodes instead, and need no random draws.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, SolutionError, warn
from saddlepath.interface import option
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.interpolate import bracket
from saddlepath.numerics.processes import Sampler
from saddlepath.progress import progress
from saddlepath.results.wording import described
from saddlepath.solvers.discretization import categorical_choices
from saddlepath.solvers.dynamics.backward_defines import BackwardDefines
from saddlepath.solvers.dynamics.base import (
    Dynamics,
    ResponsePaths,
    SamplePaths,
    Start,
    StationaryChain,
    ends,
)
from saddlepath.solvers.points import STOP, Point, Points, state_symbol
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.tabulation import Tabulation
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.solvers.dynamics.distributions import NodeDistributions

_BURN = 1000
# A smooth policy is tabulated more finely than it was solved, up to about this many nodes.
_FINE_NODES = 10_000


class PolicyDynamics(Dynamics):
    draws = Text("Shocks are drawn from their chains.")

    def __init__(self, solution: Solution, table: Tabulation) -> None:
        self._solution, self._table = solution, table
        self._economy = economy = table.economy
        self._stops, self._ends = economy.stops, ends(economy)
        self._idiosyncratic = any(shock.idiosyncratic for shock in economy.shocks.values())
        # Whether the solution's own nodes carry its long-run distribution, with no more error.
        self._exact = table.on_nodes or self._idiosyncratic
        self._chosen = [name for name in (*economy.reported, STOP) if name in table.policy]
        self._backward = BackwardDefines(solution, table.policy)
        self.shocks = tuple(table.chains)
        self.names = (*self._chosen, *self._backward.bodies, *self.shocks)

    @cached_property
    def _steady_values(self) -> Mapping[str, float]:
        """Unlike `Solution.steady`, this shows the warnings: results are measured from it."""
        if categorical_choices(self._solution.model):
            # It would be that of another problem, in which such a choice is continuous.
            return {}
        try:
            return steady_state(self._solution.model).values
        except SaddlepathError:
            return {}

    @property
    def steady_state(self) -> dict[str, float]:
        names = (*self._economy.reported, *self.shocks) if self._steady_values else ()
        return {name: self._steady_values[name] for name in names}

    def in_logs(self, levels: bool | None, lowest: Any = np.inf) -> np.ndarray:
        if levels or self._ends:
            return np.zeros(len(self.names), dtype=bool)
        wanted = [x not in self.shocks and self._steady_values.get(x, 1) > 0 for x in self.names]
        return np.array(wanted) & (lowest > 0)

    def periods(self, start: Start, wanted: int | None, usual: int) -> range:
        """None past a finite horizon."""
        if (horizon := self._table.horizon) is None:
            return super().periods(start, wanted, usual)
        remaining = range(int(start[PERIOD]), horizon + 1)
        if wanted and wanted > len(remaining):
            warn(
                Text(
                    "the horizon leaves {count} periods, so there are not {wanted}.",
                    count=len(remaining),
                    wanted=wanted,
                )
            )
        return remaining[:wanted]

    def burn_in(self, start: Start, wanted: int | None) -> int:
        if self._ends and wanted:
            raise InputError(
                "a path that ends has no long run, so it needs no burn-in.",
                remedy=f"Remove {option('--burn')}.",
            )
        if wanted is not None:
            return wanted
        settled = start or self._ends or self._starts_settled(start) or not self._table.states
        return 0 if settled else _BURN

    def _starts_settled(self, start: Start) -> bool:
        """Whether the states that the start leaves out are drawn from the long run."""
        drawn = any(name not in start for name in self._table.states)
        return drawn and self._exact and bool(self.shocks)

    def _ties(self, start: Start) -> dict[str, str]:
        """The aggregate that each own state stays equal to, unless the start parts them."""
        ties = {own: aggregate for aggregate, own in self._solution.ties.items()}
        return ties if all(start.get(a) == start.get(b) for a, b in ties.items()) else {}

    def sample(
        self, start: Start, burn: int, periods: int, count: int, seed: int, levels: bool | None
    ) -> SamplePaths:
        steady = self.steady_state
        paths = self._paths(start, burn, periods, count, np.random.default_rng(seed))
        notes: list[str] = [Text("A path ends where stop is 1.")] * self._stops
        if self._economy.population:
            notes.append(Text("A path is one agent's, from its entry until it leaves."))
        if not steady or levels:
            return SamplePaths(paths, None, notes)
        logged = self.in_logs(levels, np.fmin.reduce(paths, axis=(0, 2)))
        centre = np.array([[steady[name]] for name in self.names])
        with np.errstate(all="ignore"):
            deviations = np.where(logged[:, None], np.log(paths / centre), paths - centre)
        return SamplePaths(paths, (deviations, logged), notes)

    def _paths(
        self, start: Start, burn: int, periods: int, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        solution, ties, ranges = self._solution, self._ties(start), self._ranges()
        point, shocks = self._first_point(start, count, rng)
        point = first = _tied(point, ties)
        early, active = min(burn, self._backward.longest_lag), np.ones(count, dtype=bool)
        recorded = (*self._chosen, *self.shocks)
        series: Points = {name: np.full((count, early + periods), np.nan) for name in recorded}
        with progress("Simulating") as report:
            for t in range(early - burn, early + periods):
                policy = solution.draw_policy(point, rng)
                for name in recorded if t >= 0 else ():
                    level = policy[name] if name in policy else point[name]
                    series[name][:, t] = np.where(active, level, np.nan)
                if self._stops:
                    active = active & (policy[STOP] != 1)
                self._check(point, policy, active, ranges)
                if self._economy.population:
                    active = active & (rng.random(count) < solution.survival(point, policy))
                if not active.any():
                    break
                ahead = _tied(solution.step(point, policy), ties)
                shocks = solution.shock_process.draw(shocks, count, rng)
                point = {name: np.where(active, x, point[name]) for name, x in ahead.items()}
                point |= shocks
                report((t + burn - early) / (burn + periods))
        series |= self._backward.along(series, {} if burn else first)
        return np.stack([series[name][:, early:] for name in self.names], axis=1)

    def _first_point(
        self, start: Start, count: int, rng: np.random.Generator
    ) -> tuple[Points, Points]:
        """The first period's levels, and the values of their chains from which shocks move on."""
        table = self._table
        if self._starts_settled(start):
            cells = Sampler(table.stationary_distribution().reshape(1, -1)).draw(count, rng)
            nodes = dict(zip(table.axes, np.unravel_index(cells, table.shape), strict=True))
        else:
            chains = table.chains.items()
            odds = {name: c.first if self._ends else c.stationary for name, c in chains}
            nodes = {name: Sampler(p[None]).draw(count, rng) for name, p in odds.items()}
        point = {name: table.axes[name][index] for name, index in nodes.items()}
        for name in table.axes:
            if name in start or name not in point:
                level = start[name] if name in start else self._usual_state(name)
                point[name] = np.full(count, level)
            if name in start and name in table.chains:
                # One of the two values around the start, so that the mean is right.
                low, high, weight = bracket(table.axes[name], point[name])
                nodes[name] = np.where(rng.random(count) < weight, high, low)
        return point, {name: table.axes[name][nodes[name]] for name in self.shocks}

    def _usual_state(self, name: str) -> float:
        """The steady state if the grid holds it, and otherwise the middle of the grid."""
        nodes = self._table.axes[name]
        level = self._steady_values.get(state_symbol(name, self._economy).name, np.nan)
        if not nodes.min() <= level <= nodes.max():
            return float(nodes[len(nodes) // 2])
        return float(nodes[abs(nodes - level).argmin()] if self._table.on_nodes else level)

    def _ranges(self) -> dict[str, tuple[float, float]]:
        axes = {name: self._table.axes[name] for name in self._table.states}
        slack = {name: 1e-8 * abs(nodes).max() for name, nodes in axes.items()}
        return {x: (nodes.min() - slack[x], nodes.max() + slack[x]) for x, nodes in axes.items()}

    def _check(
        self,
        point: Point,
        policy: Point,
        active: np.ndarray,
        ranges: dict[str, tuple[float, float]],
    ) -> None:
        """A state that leaves its range is taken out of `ranges`, so that it warns once."""
        for name in self._economy.choices:
            if (stuck := active & np.isnan(policy[name])).any():
                where = ", ".join(f"{x} = {point[x][stuck.argmax()]:g}" for x in point)
                raise SolutionError(
                    Text("a path is at {where}, where there is no feasible plan.", where=where),
                    remedy=Text(
                        "Start elsewhere, with {start_option}, or change the grid.",
                        start_option=option("--from"),
                    ),
                )
        for name, (low, high) in list(ranges.items()):
            if point[name].min() < low or point[name].max() > high:
                del ranges[name]
                warn(
                    Text(
                        "a path leaves the grid of {name}, where the policy is only extrapolated.",
                        name=name,
                    ),
                    remedy=Text("Widen it."),
                )

    def _distributions(self, start: Start) -> NodeDistributions:
        """On a finer grid if the policy is smooth, and without the states that are tied."""
        from saddlepath.solvers.dynamics.distributions import NodeDistributions

        table, ties = self._table, self._ties(start)
        axes = {name: nodes for name, nodes in table.axes.items() if name not in ties}
        stocks = [name for name in axes if name in table.states and name != PERIOD]
        if stocks and not self._exact:
            size = math.prod(map(len, axes.values()))
            parts = max(1, int((_FINE_NODES / size) ** (1 / len(stocks))))
            for name in stocks:
                steps = np.arange((len(axes[name]) - 1) * parts + 1) / parts
                axes[name] = np.interp(steps, np.arange(len(axes[name])), axes[name])
            point = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
            policy = self._solution.policy_at(point := _tied(point, ties))
            options = self._solution.alternatives(point) if table.alternatives else ()
            table = replace(
                table, axes=axes, value=None, policy=policy, distribution=None, alternatives=options
            )
        return NodeDistributions(table, self.names)

    def responses(
        self, start: Start, shocks: Sequence[str], periods: int, levels: bool | None
    ) -> ResponsePaths:
        if self._economy.population:
            raise InputError(
                Text("the population has no aggregate shock, so its totals never move."),
                self._economy.place("population"),
                remedy=Text("Add a shock that is not idiosyncratic, or use `path` or `simulate`."),
            )
        nodes, parameters = self._distributions(start), self._solution.parameters
        usual, forward = nodes.first(start), nodes.chain.forward
        sizes = [self._economy.shocks[name].ar1(parameters).sigma for name in shocks]
        each = zip(shocks, sizes, strict=True)
        impulses = np.column_stack([nodes.impulse(usual, name, size) for name, size in each])
        reached, masses = np.zeros(len(usual), dtype=bool), np.column_stack([usual, impulses])
        for _ in range(periods):
            reached |= abs(masses).max(axis=1) > 1e-12
            masses = forward(masses)
        logged = self.in_logs(levels, nodes.lowest(support := reached & nodes.feasible))
        measured = nodes.measured(support, logged)
        values = np.empty((len(shocks), len(self.names), periods))
        for t in range(periods):
            values[..., t], impulses = impulses.T @ measured, forward(impulses)
        return ResponsePaths(
            values, logged, not (levels or self._ends), self._response_notes(start)
        )

    def _response_notes(self, start: Start) -> list[str]:
        if start:
            note = Text("Averages over the shocks' chains, from {point}.", point=described(start))
        else:
            origin = Text("the start") if self._stops else Text("the long run")
            note = Text("Averages over the shocks' chains, from {origin}.", origin=origin)
        notes: list[str] = [note]
        if self._idiosyncratic:
            notes.append(Text("The shock hits one household, so the aggregates stand still."))
        return notes + [Text("After a stop, everything counts as zero.")] * self._stops

    def stationary_chain(self, levels: bool | None) -> StationaryChain | None:
        if self._backward.bodies or not self._exact:
            return None
        nodes = self._distributions({})
        distribution = nodes.first({})
        support = distribution > 1e-13
        distribution = distribution * support / distribution[support].sum()
        logged, held = self.in_logs(levels, nodes.lowest(support)), nodes.levels[:, support]
        means = held @ distribution[support]
        means[abs(means) < 1e-12 * abs(held).max(axis=1)] = 0.0
        notes: list[str] = [Text("From the long-run distribution on the grid.")]
        if self._idiosyncratic:
            notes.append(
                Text(
                    "These are one household's moments. Aggregates stand still: see "
                    "{output_option}.",
                    output_option=option("--output"),
                )
            )
        values = nodes.measured(support, logged)
        return StationaryChain(nodes.chain, distribution, values, logged, means, notes)


def _tied(point: Point, ties: Mapping[str, str]) -> dict[str, Any]:
    """Households that are alike hold the aggregate, and rounding must not part them from it."""
    return {**point, **{own: point[aggregate] for own, aggregate in ties.items()}}
