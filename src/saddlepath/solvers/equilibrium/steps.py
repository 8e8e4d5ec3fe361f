"""One period of a population of households: the backward step and the forward step.

    backward   from the expectations W and this period's prices, each household's choices
    forward    from this period's distribution and choices, next period's distribution

Neither step depends on which period it is. A stationary equilibrium repeats them until nothing
changes, and a transition takes them once for each period.

A table here is a matrix. It has a row for each combination of the shocks, and a column for each
combination of the stocks. A table of expectations has a row for each row of the transition matrix.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from saddlepath.numerics import grid_kernels
from saddlepath.numerics.fixed_point import Anderson
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import stacked, typical_sizes
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.time_iteration.endogenous_grid import EndogenousGrid
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.policy import PowerTransform

# The change below which acceleration is safe.
_CALM = 0.05


class HouseholdGrid:
    """The states of a household, in the layout of the tables."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.transition = reduce(np.kron, [c.transition for c in mesh.chains] or [np.ones((1, 1))])
        self.shape = self.transition.shape[1], math.prod(mesh.sizes)
        points = mesh.points.T.reshape(-1, *self.shape[::-1])
        # The stocks and then the shocks, as arrays that broadcast to a table.
        self.levels = [x[None, :, 0].copy() for x in points[: len(mesh.grids)]]
        self.levels += [x[0, :, None].copy() for x in points[len(mesh.grids) :]]
        # In a flat table of expectations: where each node's row starts, and each stock's step.
        self.offsets = np.repeat(mesh.rows[0][: self.shape[0], 0] * self.shape[1], self.shape[1])
        self.strides = np.array([math.prod(mesh.sizes[i + 1 :]) for i in range(len(mesh.sizes))])

    def full(self, table: Any) -> np.ndarray:
        """From something that broadcasts to a table."""
        return table if getattr(table, "shape", ()) == self.shape else table + np.zeros(self.shape)

    def matches(self, other: HouseholdGrid) -> bool:
        """Whether it has the same nodes for the stocks, and the same moves between shocks."""
        arrays = ((*grid.mesh.grids, grid.transition) for grid in (self, other))
        return all(map(np.array_equal, *arrays))

    def table(self, over_axes: Any) -> np.ndarray:
        """From an array over the mesh's axes, or over its list of nodes."""
        return np.reshape(over_axes, self.shape[::-1]).T.copy()

    def over_axes(self, table: Any) -> np.ndarray:
        return self.full(table).T.reshape(self.mesh.shape).copy()

    def expect(self, tables: np.ndarray) -> np.ndarray:
        """Over next period's shocks. NaN if a possible draw has no value."""
        means = self.transition @ tables
        # A value that is not finite spoils its whole column.
        if math.isfinite(means[..., 0, :].sum()):
            return means
        infeasible = ~np.isfinite(tables)
        means = self.transition @ np.where(infeasible, 0.0, tables)
        return np.where((self.transition > 0) @ infeasible, np.nan, means)

    def draw(self, mass: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The distribution after next period's shocks."""
        return np.dot(self.transition.T, mass, out=out)

    def carry(self, mass: np.ndarray, stocks: Sequence[Any]) -> np.ndarray:
        """As `Lottery.forward`, for choices that are used only once."""
        if len(stocks) != 1:
            return Lottery(self, stocks).forward(mass)
        out, levels = np.zeros((len(self.transition), self.shape[1])), self.full(stocks[0]).ravel()
        grid_kernels.scatter_along(
            self.offsets, self.mesh.grids[0], levels, mass.ravel(), out.ravel()
        )
        return out

    def concentrated(self, stocks: Sequence[Any]) -> np.ndarray:
        """The distribution with the shocks in their long run, and everyone near given stocks."""
        long_run = reduce(np.kron, (chain.stationary for chain in self.mesh.chains))
        mass = np.broadcast_to(long_run[:, None] / self.shape[1], self.shape)
        return self.draw(Lottery(self, stocks).forward(mass))


class Lottery:
    """Sends each household to the nodes around the stocks that it chose (Young 2010)."""

    def __init__(self, grid: HouseholdGrid, stocks: Sequence[Any], slope: int | None = None):
        """With `slope`, the weights are derivatives in that stock."""
        self._shape, self._ahead = grid.shape, (len(grid.transition), grid.shape[1])
        weights = np.empty((2, len(stocks), len(grid.offsets)))
        self._split = grid_kernels.Split(grid.offsets.copy(), grid.strides, *weights)
        for i, (nodes, chosen) in enumerate(zip(grid.mesh.grids, stocks, strict=True)):
            grid_kernels.locate(self._split, i, nodes, grid.full(chosen).ravel(), i == slope)

    def forward(self, mass: np.ndarray) -> np.ndarray:
        """The mass at the end of the period, before the next shocks."""
        out = np.zeros(self._ahead)
        grid_kernels.scatter(self._split, mass.ravel(), out.ravel())
        return out

    def matrix(self) -> Any:
        """`expect` as a sparse matrix."""
        from scipy import sparse

        first, strides, lower, upper = self._split
        nodes, weights = first[:, None], np.ones((len(first), 1))
        for stride, low, high in zip(strides, lower, upper, strict=True):
            nodes = np.hstack([nodes, nodes + stride])
            weights = np.hstack([weights * low[:, None], weights * high[:, None]])
        starts = np.arange(0, nodes.size + 1, nodes.shape[1])
        shape = len(first), math.prod(self._ahead)
        return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), shape)

    def expect(self, table: np.ndarray) -> np.ndarray:
        """A table of expectations, at the stocks that each household chose."""
        out = np.zeros(self._shape)
        grid_kernels.gather(self._split, table.ravel(), out.ravel())
        return out


class Plan(NamedTuple):
    # Shaped (expectations, *table): what the period before takes the expectation of.
    integrands: np.ndarray
    # For each unknown of the system, something that broadcasts to a table. NaN marks no plan.
    unknowns: Sequence[Any]


class BackwardStep:
    """By the endogenous grid method where it applies, and otherwise by Newton's at each node.

    The `prices` are the values of what the system takes as given. `start` has a guess of each
    unknown over the mesh, at the prices `usual`.
    """

    def __init__(
        self,
        system: EulerSystem,
        grid: HouseholdGrid,
        constants: Mapping[Any, float],
        start: Mapping[str, Any],
        usual: Sequence[float] = (),
    ) -> None:
        self._system, self._grid, self._constants = system, grid, constants
        self._x = stacked([np.ravel(start[name]) for name in system.unknowns])[0]
        integrands = system.integrands(constants, self._points(usual), self._x)
        self.first = grid.expect(np.array([grid.table(b) for b in integrands.T]))
        self._shortcut = EndogenousGrid.of(system, grid.mesh, constants, given=True)

    def _points(self, prices: Sequence[float]) -> np.ndarray:
        return stacked([*self._grid.mesh.points.T, *prices])[0]

    def __call__(self, expected: np.ndarray, prices: Sequence[float] = ()) -> Plan:
        return self.by_endogenous_grid(expected, prices) or self.by_newton(expected, prices)

    def by_endogenous_grid(self, expected: np.ndarray, prices: Sequence[float] = ()) -> Plan | None:
        found = (
            self._shortcut.step(expected[0], prices, infeasible=True) if self._shortcut else None
        )
        return Plan(found[0][None], found[1:]) if found else None

    def _over_mesh(self, expected: np.ndarray) -> np.ndarray:
        return expected.T.reshape(*self._grid.mesh.sizes, *expected.shape[1::-1])

    @cached_property
    def _newton(self) -> tuple[PowerTransform, np.ndarray, np.ndarray, np.ndarray]:
        form = PowerTransform.fitted(self._grid.mesh, self._over_mesh(self.first))
        numbers = self._system.period.numbers({**self._constants, **form.constants})
        active = np.where(np.isnan(self._x).any(axis=1), FAILED, UNKNOWN)
        return form, numbers, active, typical_sizes(self._x)

    def by_newton(self, expected: np.ndarray, prices: Sequence[float] = ()) -> Plan:
        """Each node starts from its last solution, and if that fails from its neighbours'."""
        (form, numbers, known, typical), mesh, x = self._newton, self._grid.mesh, self._x
        spline, points = (
            form.spline(mesh, form.apply(self._over_mesh(expected))),
            self._points(prices),
        )
        solve, active = self._system.period.solve, known.copy()
        out = solve(numbers, points, spline, mesh.rows, x, active, typical)
        before = len(x) + 1
        while 0 < len(lost := np.flatnonzero(active == FAILED)) < before:
            before = len(lost)
            for other in mesh.around(lost, len(mesh.shape)):
                useful = (active[lost] == FAILED) & (active[other] != FAILED)
                if not useful.any():
                    continue
                node, y, state = lost[useful], x[other[useful]], active[other[useful]]
                rows = mesh.rows[0][node], mesh.rows[1][node]
                out[node] = solve(numbers, points[node], spline, rows, y, state, typical)
                x[node], active[node] = y, state
        np.copyto(known, active, where=active != FAILED)
        unknowns = np.where(active == FAILED, np.nan, x.T)
        table = self._grid.table
        return Plan(np.array([*map(table, out.T)]), [*map(table, unknowns)])


def settled(
    step: Callable[[np.ndarray], np.ndarray | None],
    x: np.ndarray,
    scale: Callable[[np.ndarray], np.ndarray],
    tolerance: float,
    stride: int,
    rounds: int,
) -> np.ndarray | None:
    """The fixed point of a cheap step, which gives None where it is undefined; or else None.

    Anderson's acceleration costs as much as several steps, so it follows every `stride` of them.
    """
    mixer: Anderson | None = None
    for _ in range(rounds):
        image: Any = x
        for _ in range(stride):
            last, image = image, step(image)
            if image is None:
                break
        if image is None or (np.isnan(image) != np.isnan(x)).any():
            if mixer and mixer.speculating:
                x = mixer.retreat()
            elif (x := image) is None:
                return None
            continue
        size = scale(image)
        if (change := np.nanmax(abs(image - last) / size, initial=0)) <= tolerance:
            return image
        mixer = mixer or (Anderson(size + 0 * image) if change < _CALM / stride else None)
        x = mixer.step(x, image) if mixer else image
    return None


def sizes_of(expected: np.ndarray) -> np.ndarray:
    """Each entry's own size, or for an expectation that changes sign its largest."""
    sizes = abs(expected)
    for size, table in zip(sizes, expected, strict=True):
        if (table <= 0).any() and (table >= 0).any():
            size[:] = np.nanmax(size, initial=1e-300)
    return sizes


def stationary_plan(
    grid: HouseholdGrid,
    step: Callable[[np.ndarray], Plan | None],
    start: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, Plan] | None:
    """The expectations that the backward step leaves as they are, and the plan for them."""

    def image(expected: np.ndarray) -> np.ndarray | None:
        plan = step(expected)
        return grid.expect(plan.integrands) if plan else None

    expected = settled(image, start, sizes_of, tolerance, 4, 600)
    plan = None if expected is None else step(expected)
    return (expected, plan) if expected is not None and plan else None


def stationary_mass(grid: HouseholdGrid, lottery: Lottery, start: np.ndarray) -> np.ndarray | None:
    """The distribution that the forward step leaves as it is. None if it is reached too slowly."""
    # With this scale, the test is near to one on the sum of all the changes.
    scale = np.full(grid.shape, 10 / start.size)
    mass = settled(lambda x: grid.draw(lottery.forward(x)), start, lambda _: scale, 1e-12, 25, 200)
    if mass is None:
        return None
    mass = np.where(mass > 1e-16, mass, 0.0)
    return mass / mass.sum()
