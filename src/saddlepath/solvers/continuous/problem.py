"""A model laid out for a continuous method: its states, axes, mesh and constants."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.results.wording import listed
from saddlepath.solvers.continuous.mesh import INTERPOLATIONS, Mesh
from saddlepath.solvers.continuous.refinement import cell_errors
from saddlepath.solvers.discretization import DiscretizedProblem, categorical_choices
from saddlepath.solvers.options import Options
from saddlepath.solvers.points import state_name
from saddlepath.text import Text

MAX_STATES = 4
MAX_NODES = 2_000_000
_ROUGH = 1e-4
# For a state with no grid, by the number of states.
_DEFAULT_POINTS = {1: 101, 2: 31, 3: 11, 4: 6}


def written(economy: Economy) -> list[Expr]:
    """The problem and the equations, with their defines written out."""
    sides = [side for e in economy.equations for side in (e.left, e.right)]
    return [*economy.problem_expressions, *map(economy.expand, sides)]


def lagged(economy: Economy, roots: Sequence[Expr]) -> tuple[Expr, ...]:
    """The states: each k(-1) in the order of the file, and then older values and past shocks."""
    oldest: dict[str, int] = {}
    for symbol in symbols(*roots):
        oldest[symbol.name] = min(symbol.shift, oldest.get(symbol.name, 0))
    stocks = [sym(name, -1) for name in economy.endogenous if oldest.get(name, 0) < 0]
    older = [
        sym(name, shift)
        for name in (*economy.endogenous, *economy.shocks)
        for shift in range(-1, oldest.get(name, 0) - 1, -1)
    ]
    return tuple(dict.fromkeys([*stocks, *older]))


def checked_interpolation(name: str | None) -> str:
    if name and name not in INTERPOLATIONS:
        raise InputError(
            Text("there is no interpolation '{name}'.", name=name),
            remedy=suggest(str(name), INTERPOLATIONS),
        )
    return name or INTERPOLATIONS[0]


# How a note names the interpolations.
_CALLED = {
    "adaptive": Text("cubic"),
    "cubic": Text("cubic"),
    "shape-preserving": Text("shape-preserving"),
}


class ContinuousProblem(DiscretizedProblem):
    def __init__(self, model: Model, method: str, interpolation: str | None) -> None:
        economy, interpolation = model.economy, checked_interpolation(interpolation)
        self.states = lagged(economy, written(economy))
        self._check(economy, method)
        super().__init__(model, method, equations_will_do=method == "time-iteration")
        self.names = [state_name(state, economy) for state in self.states]
        self.constants: dict[Any, float] = self.constants_of(
            [*written(economy), *map(economy.expand, economy.defines.values())]
        )
        grids = tuple(self._grid(state.name) for state in self.states)
        tasted = [name for problem in economy.problems for name in problem.taste]
        # Even as stocks, these take only the values of their grids.
        self.categorical = {*tasted, *categorical_choices(model)}
        discrete = tuple(i for i, s in enumerate(self.states) if s.name in self.categorical)
        self.mesh = Mesh(grids, tuple(self.chains.values()), interpolation, discrete=discrete)
        time = {PERIOD: np.arange(1.0, self.horizon + 1)} if self.horizon else {}
        shocks = {name: chain.values for name, chain in self.chains.items()}
        self.axes = time | dict(zip(self.names, grids, strict=True)) | shocks
        self.check_size({name: len(nodes) for name, nodes in self.axes.items()})
        if (total := np.prod(self.mesh.shape, dtype=float)) > MAX_NODES:
            raise InputError(
                Text(
                    "the grid has {total:,.0f} states, over the limit of {max_nodes:,} for "
                    "{method}.",
                    total=total,
                    max_nodes=MAX_NODES,
                    method=method,
                ),
                economy.place("grid"),
                remedy=Text(
                    "Use fewer points: a few hundred for one stock, or 40 each for two, are ample."
                ),
            )

    def _check(self, economy: Economy, method: str) -> None:
        if economy.stops:
            raise InputError(
                Text("stopping is a discrete choice, which {method} cannot make.", method=method),
                economy.place("problem.stop"),
                remedy=Text("Use vfi."),
            )
        if len(self.states) > MAX_STATES:
            raise InputError(
                Text(
                    "the model has {count} states besides its shocks, over the limit of "
                    "{max_states} for {method}.",
                    count=len(self.states),
                    max_states=MAX_STATES,
                    method=method,
                ),
                economy.place(),
                remedy=Text("Use linear or second-order."),
            )

    def _grid(self, name: str) -> np.ndarray:
        if name in self.economy.shocks:
            nodes = np.unique(self.chains[name].values)
            return nodes if len(nodes) > 1 else nodes + np.array([0.0, 1.0])
        nodes = self.grid(name, _DEFAULT_POINTS[len(self.states)])
        if len(nodes) < 2:
            raise InputError(
                Text(
                    "the grid for {name} has one point, so there is nothing to interpolate.",
                    name=name,
                ),
                self.model.grids[name].place,
                remedy=Text("Give it a range, or use vfi."),
            )
        return nodes

    @property
    def stocks(self) -> list[str]:
        """The first states: those that are chosen in the period before."""
        return [name for name in self.names if name in self.economy.endogenous]

    def rounds(self, options: Options) -> int:
        """How often it is worth solving again on a finer mesh."""
        if self.mesh.interpolation != "adaptive" or options.iterations:
            return 0
        return {0: 0, 1: 6}.get(len(self.states), 2)

    def interpolation_notes(
        self, mesh: Mesh, tables: np.ndarray, scale: np.ndarray | None
    ) -> list[str]:
        """`tables` and `scale` are what was interpolated, as refinement.py takes them."""
        kind, notes = _CALLED.get(mesh.interpolation, mesh.interpolation), []
        sizes = zip(self.names, mesh.sizes, self.mesh.sizes, strict=True)
        added = [
            Text("{used:,} for {name}", used=used, name=name)
            for name, used, own in sizes
            if used > own
        ]
        more = (
            Text(", with nodes added where needed ({names} in all)", names=listed(added))
            if added
            else ""
        )
        for axis, name in enumerate(self.stocks):
            nodes, own = mesh.grids[axis], self.mesh.grids[axis]
            errors = cell_errors(mesh, tables, scale, axis)
            rough = np.flatnonzero(
                (errors > _ROUGH) & (nodes[1:] > own[0]) & (nodes[:-1] < own[-1])
            )
            if len(rough):
                notes.append(
                    Text(
                        "A kink, a pole or a coarse grid may cost more than {rough:.2%} in "
                        "accuracy in {count:,} cells, from {name} = {level:.4g} to {level2:.4g}.",
                        rough=_ROUGH,
                        count=len(rough),
                        name=name,
                        level=nodes[rough[0]],
                        level2=nodes[rough[-1] + 1],
                    )
                )
        return (
            [Text("Interpolation: {kind}{more}.", kind=kind, more=more), *notes]
            if self.states
            else []
        )

    def common(self, mesh: Mesh) -> dict[str, Any]:
        """The fields that every continuous solution has."""
        return {
            "model": self.model,
            "method": self.method,
            "parameters": self.parameters,
            "axes": self.axes,
            "chains": self.chains,
            "interpolation": mesh.interpolation,
            "steady_terms": {str(k): v for k, v in self.constants.items() if isinstance(k, Expr)},
        }

    def columns(self, mesh: Mesh) -> dict[str, np.ndarray]:
        """Each state and shock at every node, as a point."""
        return dict(zip([*self.names, *self.economy.shocks], mesh.points.T, strict=True))

    def describe(self, mesh: Mesh, node: Any) -> str:
        return ", ".join(f"{name} = {x[node]:.6g}" for name, x in self.columns(mesh).items())

    def own_nodes(self, mesh: Mesh, table: np.ndarray) -> np.ndarray:
        """From a table whose last axis is the nodes of `mesh`, the part on the user's grid."""
        table = table.reshape((*table.shape[:-1], *mesh.shape))
        for axis, (nodes, own) in enumerate(zip(mesh.grids, self.mesh.grids, strict=True)):
            table = table.take(nodes.searchsorted(own), axis - len(mesh.shape))
        return table
