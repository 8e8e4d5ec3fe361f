"""The solution of `vfi-continuous`, which maximises the Bellman equation afresh at any point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepath.model.economy import PERIOD
from saddlepath.numerics.newton_kernels import UNKNOWN
from saddlepath.numerics.pointwise import stacked, typical_sizes
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.solvers.continuous.solution import ContinuousSolution
from saddlepath.solvers.points import Alternatives, Point, Points
from saddlepath.solvers.tabulation import Tabulation
from saddlepath.solvers.value_iteration.maximization import period_maximum
from saddlepath.solvers.value_iteration.recursion import Pole
from saddlepath.solvers.value_iteration.search import (
    Maxima,
    Maximizer,
    first_choices,
    search_constants,
    taste_of,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BellmanSolution(ContinuousSolution):
    """The arrays over the `nodes` have an axis of periods first, of length 1 if none ends it."""

    nodes: Sequence[np.ndarray]
    # E V(+1), or the first T_j of recursion.py, over the nodes and today's persistent shocks.
    # NaN marks no plan.
    expected_value: np.ndarray
    # Over the nodes and the shocks. They tell which of several local maxima is the best.
    choices: Mapping[str, np.ndarray]
    # The range in which each stock is chosen, and the values of each choice that has a grid.
    limits: Mapping[str, Sequence[float]]
    discrete: Mapping[str, np.ndarray]
    concave: bool
    # Whether the feasible states end at the last node that has a plan, and not beyond it.
    ends_at_node: bool
    # The other T_j, and the fields of the `Pole` if there is one.
    other_expectations: Sequence[np.ndarray] = ()
    pole: Mapping[str, float] | None = None
    # With taste shocks: `choices` again, for each value of the choice that has them.
    by_alternative: Sequence[Mapping[str, np.ndarray]] = ()

    _kind = "bellman"

    @property
    def knots(self) -> Sequence[np.ndarray]:
        return self.nodes

    @property
    def horizon(self) -> int | None:
        return len(self.expected_value) if self.model.economy.horizon else None

    @cached_property
    def _search(self) -> tuple[Maximizer, Spline, np.ndarray]:
        economy, mesh = self.model.economy, replace(self._mesh, soft=not self.ends_at_node)
        pole = Pole(**self.pole) if self.pole else None
        bellman = period_maximum(economy, tuple(self.discrete), pole is not None)
        constants = search_constants(self._constants, self.limits, self.chains, pole)
        # Over the alternatives, the periods, the nodes and the unknowns.
        starts = np.array(
            [
                [
                    first_choices(bellman, mesh, {name: x[t] for name, x in choices.items()})
                    for t in range(len(self.expected_value))
                ]
                for choices in self.by_alternative or [self.choices]
            ]
        )
        taste, typical = taste_of(economy, self.parameters), typical_sizes(starts)
        search = Maximizer(bellman, constants, self.discrete, typical, self.concave, taste)
        tables = (self.expected_value, *self.other_expectations)
        expected = np.stack([np.concatenate(list(table), axis=-1) for table in tables], axis=-1)
        return search, mesh.value_spline(expected), starts

    @cached_property
    def _may_jump(self) -> np.ndarray:
        """By period and node: False where the choices lie on a line with the neighbours'.

        There, a search from the neighbours' choices would find the same local maximum.
        """
        starts, mesh = self._search[2], self._mesh
        node, axes = np.arange(len(mesh.points)), len(mesh.grids)
        around, smooth = mesh.around(node, axes), np.ones(starts.shape, dtype=bool)
        for axis in range(axes):
            levels = mesh.points[:, axis, None]
            with np.errstate(all="ignore"):
                down, up = (
                    (starts[:, :, n] - starts) / (levels[n] - levels)
                    for n in around[2 * axis : 2 * axis + 2]
                )
                smooth &= abs(up - down) <= 0.05 * abs(up)
        return np.logical_not(smooth.all(axis=(0, 3)))

    def _solved(self, point: Point) -> tuple[np.ndarray, list[tuple[np.ndarray, Points]]]:
        """The value, and each alternative's probability and choices."""
        (search, spline, starts), mesh, economy = self._search, self._mesh, self.model.economy
        timed = [PERIOD] if self.horizon else []
        points, shape = stacked([point[n] for n in (*list(self.axes)[len(timed) :], *timed)])
        node, (rows, weights) = mesh.locate(points)
        period = np.zeros(len(points), dtype=np.intp)
        if self.horizon:
            period = np.nan_to_num(points[:, -1] - 1).clip(0, self.horizon - 1).astype(np.intp)
        where = rows + period[:, None] * self.expected_value.shape[-1], weights
        group = search.groups[:, None] if search.taste else 0
        plan = search.run(points, spline, where, starts[group, period, node], np.array(UNKNOWN))
        if not self.concave and (near := self._may_jump[period, node]).any():
            around = mesh.around(node[near], len(mesh.grids))
            better = search.improve(
                Maxima(*(part[:, near] for part in plan)),
                points[near],
                spline,
                (where[0][near], weights[near]),
                (starts[group, period[near], n] for n in around),
            )
            for part, improved in zip(plan, better, strict=True):
                part[:, near] = improved
        plan = search.alternatives(plan)
        value, shares = search.logit(plan.out[..., 0])
        value = np.where(value > -np.inf, value, np.nan).reshape(shape)
        if search.taste:
            # An alternative that is never chosen still needs choices that can be followed.
            plan = plan._replace(out=np.where(shares[..., None] > 0, plan.out, plan.best().out))
        tables = plan.reported(economy, mesh)[1:].reshape(-1, len(shares), *shape)
        named = dict.fromkeys(economy.value_functions, value)
        return value, [
            (share.reshape(shape), dict(zip(economy.choices, tables[:, i], strict=True)) | named)
            for i, share in enumerate(shares)
        ]

    def _choices(self, point: Point) -> dict[str, np.ndarray]:
        return _mean(self._solved(point)[1])

    def choices_at(self, point: Point) -> dict[str, np.ndarray]:
        return _mean([(p, self._with_defines(point, x)) for p, x in self._solved(point)[1]])

    def alternatives(self, point: Point) -> Alternatives:
        if not self.by_alternative:
            return super().alternatives(point)
        found = [(p, self._with_defines(point, x)) for p, x in self._solved(point)[1]]
        others = [name for name in self.policy if name not in found[0][1]]
        tables = [self.policy[name] for name in others]
        rest = dict(zip(others, self._between(tables, point) if others else (), strict=True))
        return [(p, {name: (x | rest)[name] for name in self.policy}) for p, x in found]

    @cached_property
    def tabulation(self) -> Tabulation:
        table = Tabulation(self.model.economy, self.axes, self.chains, self.value, self.policy)
        return (
            replace(table, alternatives=self.alternatives(table.nodes))
            if self.by_alternative
            else table
        )

    def value_at(self, point: Point) -> np.ndarray | None:
        return super().value_at(point) if self._repeated else self._solved(point)[0]


def _mean(alternatives: list[tuple[np.ndarray, Points]]) -> Points:
    first = alternatives[0][1]
    if len(alternatives) == 1:
        return first
    return {name: np.sum([p * x[name] for p, x in alternatives], axis=0) for name in first}
