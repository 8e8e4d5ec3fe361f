"""The best choice at many points: over the discrete choices, and from one or several starts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import sym, symbols
from saddlepath.expressions.guards import proved_concave
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import typical_sizes
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.numerics.splines import Rows
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import MAX_NODES, ContinuousProblem
from saddlepath.solvers.value_iteration.maximization import (
    DISCOUNT,
    PeriodMaximum,
    limit_symbols,
    period_maximum,
)
from saddlepath.text import Text

# Local searches in one wide sweep, and the fewest and most starts for each free choice.
_EFFORT, _FEWEST, _MOST = 1e5, 4, 33


class Maxima(NamedTuple):
    """For each discrete combination and each point: the unknowns, active set and outputs."""

    x: np.ndarray
    active: np.ndarray
    out: np.ndarray

    def best(self) -> Maxima:
        """The same for each point's best item. Ties go to the first."""
        item = np.argmax(self.out[..., 0], axis=0)
        return Maxima(*(part[item, np.arange(len(item))] for part in self))

    def reported(self, economy: Economy, mesh: Mesh) -> np.ndarray:
        """The value and then each choice, along the first axis. NaN marks no feasible plan."""
        out = np.moveaxis(self.out, -1, 0)
        found = np.where(out[0] > -np.inf, out[[0, *range(-len(economy.choices), 0)]], np.nan)
        for name, nodes in zip(economy.states, mesh.grids, strict=False):
            stock = found[1 + economy.choices.index(name)]
            stock.clip(nodes[0], nodes[-1], out=stock)
        return found


@dataclass(frozen=True, eq=False)
class Maximizer:
    bellman: PeriodMaximum
    # The model's constants, the discount factor, and each stock's limits.
    numbers: np.ndarray
    # A line for each combination of the discrete choices.
    combinations: np.ndarray
    typical: np.ndarray
    concave: bool

    def run(
        self,
        points: np.ndarray,
        spline: Spline,
        rows: Rows,
        x: np.ndarray,
        active: np.ndarray,
        thorough: bool = True,
    ) -> Maxima:
        """Local maxima from starts that broadcast over (item, point). -inf if none is feasible."""
        options, count = len(self.combinations), len(points)
        plan = np.empty((options, count, x.shape[-1])), np.empty((options, count), dtype=np.intp)
        plan[0][:], plan[1][:] = x, active
        if self.combinations.size:
            points = np.hstack(
                [np.tile(points, (options, 1)), self.combinations.repeat(count, axis=0)]
            )
            rows = np.tile(rows[0], (options, 1)), np.tile(rows[1], (options, 1))
        flat = plan[0].reshape(options * count, x.shape[-1]), plan[1].reshape(-1)
        out = self.bellman.improve(
            self.numbers, points, spline, rows, *flat, self.typical, thorough=thorough
        )
        if (out[:, 0] == np.inf).any():
            raise SolutionError(
                Text("the return has no maximum: some choice can raise it for ever."),
                remedy=Text("Look for a missing constraint or a wrong sign."),
            )
        out[:, 0] = np.where(out[:, 0] > -np.inf, out[:, 0], -np.inf)
        return Maxima(*plan, out.reshape(options, count, out.shape[1]))

    def improve(
        self, plan: Maxima, points: np.ndarray, spline: Spline, rows: Rows, starts: Iterator[Any]
    ) -> Maxima:
        """Keeps whatever the other `starts` find that is better by more than rounding."""
        # Along a line, bisection climbs from any feasible start. In space it is too slow.
        line = len(self.bellman.choices) == 1
        for start in starts:
            other = self.run(
                points, spline, rows, start, np.array(FAILED if line else UNKNOWN), line
            )
            old, new = plan.out[..., 0], other.out[..., 0]
            with np.errstate(invalid="ignore"):
                better = new - 1e-14 * np.abs(new) > old
            for mine, theirs in zip(plan, other, strict=True):
                mine[better] = theirs[better]
        return plan

    def start_count(self, points: int) -> int:
        """For each free choice."""
        share = _EFFORT / (points * len(self.combinations) * len(self.bellman.choices))
        return int(np.clip(share, _FEWEST, _MOST))

    def spread(self, plan: Maxima, mesh: Mesh, count: int) -> Iterator[np.ndarray]:
        """Starts in which one free choice at a time runs over its range."""
        for j, choice in enumerate(self.bellman.choices):
            if (stock := sym(choice.name, -1)) in self.bellman.states:
                nodes = mesh.grids[self.bellman.states.index(stock)]
                levels = np.linspace(nodes[0], nodes[-1], count)
            else:
                seen = plan.x[..., j][plan.active != FAILED]
                reach = np.geomspace(1e-2, 10, count - count // 3) * np.abs(seen).max(initial=0.1)
                levels = np.r_[reach, 0.0, -reach[::3]][:count]
            for level in levels:
                start = plan.x.copy()
                start[..., j], start[..., len(self.bellman.choices) :] = level, 0.0
                yield start


class BellmanProblem:
    """What value iteration needs to know of a model."""

    def __init__(self, problem: ContinuousProblem, grids: Sequence[np.ndarray]) -> None:
        economy = problem.economy
        self.problem, self.grids = problem, dict(zip(economy.states, grids, strict=False))
        self.gridded = gridded_statics(problem)
        self.bellman = period_maximum(economy, self.gridded)
        self.terminal = economy.expand(problem.stated.terminal)
        self.discrete = {name: problem.grid(name) for name in self.gridded}
        branches = len(self.bellman.discrete) - len(self.discrete)
        size = prod(map(len, (*self.discrete.values(), problem.mesh.points))) * 2.0**branches
        if size > 2 * MAX_NODES:
            raise InputError(
                f"the states and the grids of {', '.join(self.gridded)} make {size:.3g} problems, "
                f"over the limit of {2 * MAX_NODES:,}.",
                economy.place("grid"),
                remedy="Remove a static choice's grid to choose it continuously, or use vfi.",
            )
        self.combinations = discrete_combinations(self.bellman, self.discrete.values())

    @cached_property
    def limits(self) -> dict[str, list[float]]:
        """Each stock's range: its grid's, but for an end that the model itself sets."""
        limits = {}
        for name, nodes in self.grids.items():
            ends, span = (nodes[0], nodes[-1]), nodes[-1] - nodes[0]
            limits[name] = [
                float(end + way * span * self._forbids(name, end + way * 1e-9 * span))
                for end, way in zip(ends, (-1, 1), strict=True)
            ]
        return limits

    def _forbids(self, name: str, level: float) -> bool:
        economy, values = self.problem.economy, {**self.problem.constants, sym(name): level}
        gaps = (economy.expand(c.residual) for c in self.problem.stated.constraints)
        return any(
            evaluate(gap, values) < 0
            for gap in gaps
            if [s for s in symbols(gap) if s.name in economy.dated] == [sym(name)]
        )

    @cached_property
    def constants(self) -> dict[Any, float]:
        return search_constants(self.problem.constants, self.problem.discount, self.limits)

    @cached_property
    def concave(self) -> bool:
        problem = self.problem
        box = {sym(k) if isinstance(k, str) else k: (v, v) for k, v in self.constants.items()}
        ranges = {sym(name): chain.values for name, chain in problem.chains.items()}
        for state, nodes in zip(problem.states, problem.mesh.grids, strict=True):
            ranges[state] = ranges[sym(state.name)] = self.grids.get(state.name, nodes)
        if horizon := problem.horizon:
            ranges[sym(PERIOD)] = np.array([1.0, horizon + 1])
        box |= {s: (float(nodes.min()), float(nodes.max())) for s, nodes in ranges.items()}
        bellman, variables = self.bellman, [*self.bellman.choices, *problem.states]
        objectives = bellman.outputs[1], self.terminal
        return not bellman.discrete and proved_concave(objectives, bellman.guards, variables, box)

    def search(self, x: np.ndarray) -> Maximizer:
        numbers = self.bellman.numbers(self.constants)
        return Maximizer(self.bellman, numbers, self.combinations, typical_sizes(x), self.concave)


def first_choices(bellman: PeriodMaximum, mesh: Mesh, guess: Mapping[str, Any]) -> np.ndarray:
    """The unknowns at each node. Where the guess has none, a stock stays as it is."""
    x = np.zeros((len(mesh.points), len(bellman.unknowns)))
    for j, choice in enumerate(bellman.choices):
        stock = sym(choice.name, -1)
        axis = bellman.states.index(stock) if stock in bellman.states else None
        usual = 0.3 if axis is None else mesh.points[:, axis]
        level = np.ravel(guess.get(choice.name, usual))
        x[:, j] = np.where(np.isfinite(level), level, usual)
        if axis is not None:
            x[:, j] = x[:, j].clip(*mesh.grids[axis][[0, -1]])
    return x


def discrete_combinations(bellman: PeriodMaximum, grids: Iterable[np.ndarray]) -> np.ndarray:
    """A line for each combination of the gridded choices and the equations' branches."""
    lists = list(grids)
    lists += [np.array([0.0, 1.0])] * (len(bellman.discrete) - len(lists))
    return np.array(list(product(*lists)), dtype=float)


def gridded_statics(problem: ContinuousProblem) -> tuple[str, ...]:
    economy = problem.economy
    return tuple(x for x in economy.choices if x in problem.model.grids and x not in economy.states)


def search_constants(
    constants: Mapping[Any, float], discount: float, limits: Mapping[str, Sequence[float]]
) -> dict[Any, float]:
    ends = (zip(limit_symbols(name), pair, strict=True) for name, pair in limits.items())
    return {**constants, DISCOUNT: discount, **{s: end for pair in ends for s, end in pair}}
