"""The solution of `vfi-continuous`, which maximises the Bellman equation afresh at any point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saddlepath.expressions.evaluate import evaluate
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.newton_kernels import UNKNOWN
from saddlepath.numerics.pointwise import stacked, typical_sizes
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.solvers.continuous.solution import ContinuousSolution
from saddlepath.solvers.points import Point
from saddlepath.solvers.value_iteration.maximization import period_maximum
from saddlepath.solvers.value_iteration.search import (
    Maximizer,
    discrete_combinations,
    first_choices,
    search_constants,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BellmanSolution(ContinuousSolution):
    """The arrays over the `nodes` have an axis of periods first, of length 1 if none ends it."""

    nodes: Sequence[np.ndarray]
    # E V(+1), over the nodes and today's persistent shocks. NaN marks no plan.
    expected_value: np.ndarray
    # Over the nodes and the shocks. They tell which of several local maxima is the best.
    choices: Mapping[str, np.ndarray]
    # The range in which each stock is chosen, and the values of each choice that has a grid.
    limits: Mapping[str, Sequence[float]]
    discrete: Mapping[str, np.ndarray]
    concave: bool
    # Whether the feasible states end at the last node that has a plan, and not beyond it.
    ends_at_node: bool

    _kind = "bellman"

    @property
    def knots(self) -> Sequence[np.ndarray]:
        return self.nodes

    @cached_property
    def _search(self) -> tuple[Maximizer, Spline, np.ndarray]:
        economy, mesh = self.model.economy, replace(self._mesh, soft=not self.ends_at_node)
        assert economy.problem is not None
        bellman = period_maximum(economy, tuple(self.discrete))
        discount = float(evaluate(economy.problem.discount, self._constants))
        numbers = bellman.numbers(search_constants(self._constants, discount, self.limits))
        periods = range(len(self.expected_value))
        guesses = ({name: table[t] for name, table in self.choices.items()} for t in periods)
        starts = np.array([first_choices(bellman, mesh, guess) for guess in guesses])
        options = discrete_combinations(bellman, self.discrete.values())
        search = Maximizer(bellman, numbers, options, typical_sizes(starts), self.concave)
        expected = np.concatenate(list(self.expected_value), axis=-1)[..., None]
        return search, mesh.value_spline(expected), starts

    def _outputs(self, point: Point) -> np.ndarray:
        """The value and then each choice, along the first axis."""
        (search, spline, starts), mesh = self._search, self._mesh
        timed = [PERIOD] if self.horizon else []
        points, shape = stacked([point[n] for n in (*list(self.axes)[len(timed) :], *timed)])
        node, (rows, weights) = mesh.locate(points)
        period = np.zeros(len(points), dtype=np.intp)
        if self.horizon:
            period = np.nan_to_num(points[:, -1] - 1).clip(0, self.horizon - 1).astype(np.intp)
        where = rows + period[:, None] * self.expected_value.shape[-1], weights
        plan = search.run(points, spline, where, starts[period, node], np.array(UNKNOWN))
        if not self.concave:
            beside = (starts[period, n] for n in mesh.around(node, len(mesh.grids)))
            plan = search.improve(plan, points, spline, where, beside)
        return plan.best().reported(self.model.economy, mesh).reshape(-1, *shape)

    def _choices(self, point: Point) -> dict[str, np.ndarray]:
        return dict(zip(self.model.economy.choices, self._outputs(point)[1:], strict=True))

    def value_at(self, point: Point) -> np.ndarray | None:
        return super().value_at(point) if self._repeated else self._outputs(point)[0]
