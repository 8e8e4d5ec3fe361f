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
from saddlepath.expressions.evaluate import evaluate, evaluate_all, number
from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.expressions.guards import proved_concave
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.numerics.interpolate import bracket
from saddlepath.numerics.markov import Chain
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import typical_sizes
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.numerics.splines import Rows
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import MAX_NODES, ContinuousProblem
from saddlepath.solvers.value_iteration.maximization import (
    PeriodMaximum,
    limit_symbols,
    period_maximum,
)
from saddlepath.solvers.value_iteration.recursion import Pole, transform_constants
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


class Taste(NamedTuple):
    """Each value of the gridded `choice` has a Gumbel shock with mean zero and this `scale`."""

    choice: str
    scale: float


@dataclass(frozen=True, eq=False)
class Maximizer:
    """An *item* is a combination of the discrete choices, in one branch of the steps."""

    bellman: PeriodMaximum
    # The model's constants, and those of `search_constants`.
    constants: Mapping[Any, float]
    # The values of each choice that has a grid.
    discrete: Mapping[str, np.ndarray]
    typical: np.ndarray
    concave: bool
    taste: Taste | None = None

    @cached_property
    def _branches(self) -> list[tuple[PeriodMaximum, np.ndarray, np.ndarray]]:
        """Each with its constants, and a line for each combination of its discrete choices."""
        return [
            (one, one.numbers(self.constants), discrete_combinations(one, self.discrete.values()))
            for one in (self.bellman, *self.bellman.on_thresholds)
        ]

    @cached_property
    def groups(self) -> np.ndarray:
        """For each item, its *alternative*: its value of the choice that has taste shocks."""
        lines = [combinations for *_, combinations in self._branches]
        if self.taste is None:
            return np.zeros(sum(map(len, lines)), dtype=np.intp)
        column = list(self.discrete).index(self.taste.choice)
        return np.unique(np.concatenate([x[:, column] for x in lines]), return_inverse=True)[1]

    def alternatives(self, plan: Maxima) -> Maxima:
        """The best item of each alternative. Without taste shocks there is one."""
        if self.taste is None:
            return Maxima(*(part[None] for part in plan.best()))
        groups = (self.groups == group for group in range(self.groups.max() + 1))
        best = [Maxima(*(part[items] for part in plan)).best() for items in groups]
        return Maxima(*map(np.array, zip(*best, strict=True)))

    def logit(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the alternatives' values: the mean of the best, and each one's probability."""
        if self.taste is None:
            return values[0], np.ones(values.shape)
        top = values.max(axis=0)
        weights = np.exp(np.where(values < top, values - top, 0.0) / self.taste.scale)
        total = weights.sum(axis=0)
        return top + self.taste.scale * np.log(total), weights / total

    def mean(self, alternatives: Maxima) -> Maxima:
        """The outputs as means over the taste shocks, with the likeliest unknowns."""
        if self.taste is None:
            return Maxima(*(part[0] for part in alternatives))
        value, shares = self.logit(alternatives.out[..., 0])
        out = np.where(shares[..., None] > 0, shares[..., None] * alternatives.out, 0.0).sum(axis=0)
        out[:, 0] = value
        return alternatives.best()._replace(out=out)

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
        shape, first = (len(self.groups), len(points)), 0
        plan = Maxima(
            np.empty((*shape, x.shape[-1])),
            np.empty(shape, dtype=np.intp),
            np.empty((*shape, len(self.bellman.outputs))),
        )
        plan.x[:], plan.active[:] = x, active
        for branch, numbers, combinations in self._branches:
            items, inputs, where = len(combinations), points, rows
            if combinations.size:
                chosen = combinations.repeat(len(points), axis=0)
                inputs = np.hstack([np.tile(points, (items, 1)), chosen])
                where = np.tile(rows[0], (items, 1)), np.tile(rows[1], (items, 1))
            flat = (p[first : first + items].reshape(len(inputs), *p.shape[2:]) for p in plan)
            self._improve(branch, (numbers, inputs, spline, where), Maxima(*flat), thorough)
            first += items
        value = plan.out[..., 0]
        if (value == np.inf).any():
            raise SolutionError(
                Text("the return has no maximum: some choice can raise it for ever."),
                remedy=Text("Look for a missing constraint or a wrong sign."),
            )
        value[np.isnan(value)] = -np.inf
        return plan

    def _improve(self, branch: PeriodMaximum, given: Any, plan: Maxima, thorough: bool) -> None:
        """In place. The plan's unknowns are those of `bellman`, of which a branch has some."""
        if branch is self.bellman:
            plan.out[:] = branch.improve(*given, *plan[:2], self.typical, thorough=thorough)
            return
        shared = [x for x in branch.choices if x in self.bellman.choices]
        own, common = ([one.choices.index(x) for x in shared] for one in (branch, self.bellman))
        x, typical = np.zeros((len(plan.x), len(branch.unknowns))), np.ones(len(branch.unknowns))
        x[:, own], typical[own] = plan.x[:, common], self.typical[common]
        plan.out[:] = branch.improve(*given, x, plan.active, typical, thorough=thorough)
        plan.x[:, common] = x[:, own]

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
        share = _EFFORT / (points * len(self.groups) * len(self.bellman.choices))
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

    def __init__(
        self, problem: ContinuousProblem, grids: Sequence[np.ndarray], pole: Pole | None = None
    ) -> None:
        economy = problem.economy
        self.problem, self.grids = problem, dict(zip(economy.states, grids, strict=False))
        self.gridded, self.pole = gridded_choices(problem), pole
        self.bellman = period_maximum(economy, self.gridded, pole is not None)
        self.recursion = self.bellman.recursion
        self.taste = taste_of(economy, problem.parameters)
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

    def may_pass(self, name: str, limit: float) -> bool:
        """False if no choice takes the stock beyond the limit, as with x = min(x(-1) + 1, 29)."""
        bellman, (low, high) = self.bellman, self.limits[name]
        root = bellman.following[list(self.grids).index(name)]
        if self.problem.horizon or not set(symbols(root)).isdisjoint(bellman.choices):
            return True
        stock = evaluate(root, self.at_combinations)
        beyond = stock - high if limit == high else low - stock
        return bool(np.any(beyond > 1e-10 * (high - low)))

    @cached_property
    def at_combinations(self) -> dict[Any, Any]:
        """What is known at the grid's nodes, with a row for each discrete combination."""
        chosen = zip(self.bellman.discrete, self.combinations.T[..., None], strict=True)
        return self.known(self.problem.mesh) | dict(chosen)

    @cached_property
    def stays_on_nodes(self) -> bool:
        """Whether every choice leads from a node to a node, so that nothing is interpolated."""
        bellman = self.bellman
        if bellman.on_thresholds or {*symbols(*bellman.following)} & {
            *bellman.choices,
            sym(PERIOD),
        }:
            return False
        stocks = evaluate_all(bellman.following, self.at_combinations)
        weights = (bracket(*pair)[2] for pair in zip(self.problem.mesh.grids, stocks, strict=True))
        return not any((weight % 1).any() for weight in weights)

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
        problem = self.problem
        return search_constants(problem.constants, self.limits, problem.chains, self.pole)

    def known(self, mesh: Mesh, period: float = 1.0) -> dict[Any, Any]:
        """The constants, and the states and shocks at each node."""
        nodes = dict(zip(self.bellman.inputs, mesh.points.T, strict=False))
        return self.constants | nodes | ({sym(PERIOD): period} if self.problem.horizon else {})

    def tables(self, mesh: Mesh, value: np.ndarray, period: float = 1.0) -> np.ndarray:
        """What is interpolated, from the value in `period`."""
        if self.recursion.is_linear:
            return mesh.expect(value[:, None])
        tables = self.recursion.tables(mesh, value, self.known(mesh, period))
        # A certainty equivalent under a power is 0 where there is nothing to consume.
        vanishes = self.recursion.is_positive and mesh.soft and len(mesh.grids) == 1
        vanishes &= tables.shape[-1] == 1 and (mesh.pole is None or mesh.pinned)
        if self.pole or vanishes:
            # Just below zero, so that rounding cannot pass for a plan at the pole itself.
            node = mesh.grids[0].searchsorted(self.pole.level) if self.pole else 0
            np.copyto(tables[node], -1e-9 * tables[node + 1], where=np.isnan(tables[node]))
        return tables

    @cached_property
    def modulus(self) -> float | None:
        """A factor below 1 by which the Bellman equation is known to contract, if there is one."""
        discount, problem = self.recursion.discount, self.problem
        if discount is None or not self._is_exogenous(discount):
            return None
        largest = float(np.abs(evaluate(discount, self.known(problem.mesh))).max())
        return largest if largest < 1 else None

    def _is_exogenous(self, root: Expr) -> bool:
        given = {*self.problem.parameters, *self.problem.chains, PERIOD}
        return all(s.name in given and not s.shift for s in symbols(root))

    @cached_property
    def concave(self) -> bool:
        problem, discount = self.problem, self.recursion.discount
        if not (self.recursion.is_plain and discount and self._is_exogenous(discount)):
            return False
        box = {sym(k) if isinstance(k, str) else k: (v, v) for k, v in self.constants.items()}
        ranges = {sym(name): chain.values for name, chain in problem.chains.items()}
        for state, nodes in zip(problem.states, problem.mesh.grids, strict=True):
            ranges[state] = ranges[sym(state.name)] = self.grids.get(state.name, nodes)
        if horizon := problem.horizon:
            ranges[sym(PERIOD)] = np.array([1.0, horizon + 1])
        box |= {s: (float(nodes.min()), float(nodes.max())) for s, nodes in ranges.items()}
        bellman = period_maximum(problem.economy, self.gridded, False)
        variables = [*bellman.choices, *problem.states]
        objectives = bellman.outputs[1], self.terminal
        return not bellman.discrete and proved_concave(objectives, bellman.guards, variables, box)

    def search(self, x: np.ndarray) -> Maximizer:
        typical = typical_sizes(x)
        return Maximizer(
            self.bellman, self.constants, self.discrete, typical, self.concave, self.taste
        )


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


def gridded_choices(problem: ContinuousProblem) -> tuple[str, ...]:
    """The static choices that have a grid, and the stocks that name alternatives."""
    economy = problem.economy
    statics = [x for x in problem.model.grids if x not in economy.states]
    return tuple(x for x in economy.choices if x in (*statics, *problem.categorical))


def taste_of(economy: Economy, parameters: Mapping[str, float]) -> Taste | None:
    """None if there are no taste shocks, or if their scale is 0."""
    place, what = economy.place("problem.taste"), "the scale of a taste shock"
    stated = economy.problems[0].taste.items()
    scales = {name: number(scale, parameters, what, place) for name, scale in stated}
    tastes = [Taste(name, scale) for name, scale in scales.items() if scale]
    if len(tastes) > 1 or min(scales.values(), default=0) < 0:
        raise InputError(
            "vfi-continuous takes taste shocks on one choice, with a scale of 0 or more.",
            place,
            remedy="Number the combinations of several choices as the values of one.",
        )
    return next(iter(tastes), None)


def search_constants(
    constants: Mapping[Any, float],
    limits: Mapping[str, Sequence[float]],
    chains: Mapping[str, Chain],
    pole: Pole | None = None,
) -> dict[Any, float]:
    ends = (zip(limit_symbols(name), pair, strict=True) for name, pair in limits.items())
    own = {s: end for pair in ends for s, end in pair} | transform_constants(chains, pole)
    return {**constants, **own}
