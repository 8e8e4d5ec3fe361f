"""Solutions that solve the period's problem afresh at any point.

They keep the expectations that the iteration ended on. So a policy between nodes is as good as
one on them, meets every constraint, and has its kinks in the right place.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.expressions.graph import Expr, certain, sym, symbols, walk
from saddlepath.expressions.python_code import vectorized
from saddlepath.expressions.rounding import with_tolerant_comparisons
from saddlepath.interface import option
from saddlepath.numerics.pointwise import stacked
from saddlepath.results import Table
from saddlepath.solvers.continuous.fixed_points import fixed_points
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import written
from saddlepath.solvers.points import Point, state_symbol
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.tabulation import spread

_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuousSolution(GlobalSolution):
    interpolation: str
    # Each ss(…), by its text.
    steady_terms: Mapping[str, float]

    @property
    @abstractmethod
    def knots(self) -> Sequence[np.ndarray]:
        """The grids on which it was solved, which hold the user's."""

    @abstractmethod
    def _choices(self, point: Point) -> dict[str, np.ndarray]: ...

    def choices_at(self, point: Point) -> dict[str, np.ndarray]:
        return self._with_defines(point, self._choices(point))

    def _with_defines(self, point: Point, policy: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        names, function = self._defines
        if names:
            levels = self._evaluate(function, point, policy)
            blank = 0.0 * next(iter(policy.values()))
            policy |= {name: level + blank for name, level in zip(names, levels, strict=True)}
        return policy

    def _check_point(self, point: Mapping[str, float]) -> None:
        """A point is known wherever the knots reach."""
        names = self.states[bool(self.horizon) :]
        wide = replace(self, axes={**self.axes, **dict(zip(names, self.knots, strict=True))})
        GlobalSolution._check_point(wide, point)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(tuple(self.knots), tuple(self.chains.values()), self.interpolation)

    @cached_property
    def _constants(self) -> dict[Any, float]:
        economy = self.model.economy
        nodes = walk([*written(economy), *map(economy.expand, economy.defines.values())])
        steady = {node: self.steady_terms[str(node)] for node in nodes if node.op == "ss"}
        return {sym(name): level for name, level in self.parameters.items()} | steady

    @cached_property
    def _known(self) -> list[Expr]:
        """What a point and the choices there determine."""
        economy = self.model.economy
        axes = (state_symbol(name, economy) for name in self.axes)
        return [*self._constants, *axes, *map(sym, economy.endogenous)]

    def _evaluate(self, function: Callable[[Any], list[Any]], point: Point, policy: Point) -> Any:
        levels = (np.asarray(point[name], dtype=float) for name in self.axes)
        chosen = (policy[name] for name in self.model.economy.endogenous)
        with np.errstate(all="ignore"):
            return function([*map(np.float64, self._constants.values()), *levels, *chosen])

    @cached_property
    def _defines(self) -> tuple[list[str], Callable[[Any], list[Any]]]:
        """Those that hold no expectation."""
        bodies = {name: self.model.economy.expand(sym(name)) for name in self.model.economy.defines}
        plain = {
            n: body
            for n, body in bodies.items()
            if body is certain(body) and set(symbols(body)) <= set(self._known)
        }
        return list(plain), vectorized(
            [*map(with_tolerant_comparisons, plain.values())], self._known
        )

    def _find_fixed_points(self) -> list[dict[str, float]]:
        shocks = {name: chain.values[0] for name, chain in self.chains.items()}

        def policy(states: np.ndarray) -> np.ndarray:
            point = dict(zip(self.states, states.T, strict=True)) | shocks
            return stacked(list(self.step(point, self._choices(point)).values()))[0]

        found = fixed_points(self._mesh, policy).tolist()
        return [dict(zip(self.states, state, strict=True)) for state in found]

    def _details(self) -> dict[str, Any]:
        return {"interpolation": self.interpolation}

    def tables(self) -> list[Table]:
        tables = super().tables()
        if (found := self.rest_points) is not None:
            rows = [list(found[i].values()) for i in spread(len(found), _SHOWN)]
            note = (
                f"{len(rows)} of {len(found)}; {option('--json')} gives all."
                if len(found) > _SHOWN
                else ""
            )
            title = "Fixed points of the policy"
            tables.append(Table(title, self.states, rows, note if found else "None in the grid."))
        return tables
