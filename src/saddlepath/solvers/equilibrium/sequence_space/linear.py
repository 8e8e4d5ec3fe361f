"""The first-order responses of the aggregates to the aggregate shocks.

With the equations H(U, Z) = 0 in the paths of the unknowns U and of the shocks Z, the responses
are dU = -H_U⁻¹ H_Z dZ. They are also the weights of the economy's moving-average form.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.expressions.graph import Expr, sym
from saddlepath.numerics.linear_solvers import LuSolver
from saddlepath.numerics.threads import one_blas_thread
from saddlepath.solvers.dynamics.linear import MovingAverageDynamics
from saddlepath.solvers.equilibrium.resource import RESOURCE, resource_gap
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock
from saddlepath.solvers.equilibrium.sequence_space.determinacy import require_determinacy
from saddlepath.solvers.equilibrium.sequence_space.equations import (
    AggregateEquations,
    first_order,
)
from saddlepath.solvers.equilibrium.sequence_space.fake_news import HouseholdJacobians
from saddlepath.solvers.perturbation.expansion import cholesky_factor
from saddlepath.text import Text

# The share of its peak that a path may keep near the horizon: the aim, and what is warned of.
SETTLED, UNSETTLED = 3e-3, 1e-2
# Shocks may outlast short lives.
_SHORTEST = 300


def factorised(equations: AggregateEquations, matrix: np.ndarray) -> LuSolver:
    """For the system's matrix in the stationary equilibrium, once it has passed the checks."""
    require_determinacy(equations, matrix)
    if (solver := LuSolver(matrix)).singular:
        raise SolutionError(
            Text("the equations do not determine the paths of the variables."),
            equations.economy.place("equilibrium"),
            remedy=Text(
                "State each condition once: by Walras' law, one market clears when the others do."
            ),
        )
    return solver


@dataclass(frozen=True, eq=False)
class LinearResponses:
    """Each deviation is in levels, shaped (periods, shocks), after one standard deviation."""

    equations: AggregateEquations
    jacobians: HouseholdJacobians

    @cached_property
    def _shocks(self) -> dict[str, np.ndarray]:
        economy, values = self.equations.economy, self.equations.block.constants
        names = economy.aggregate_shocks
        processes = {name: economy.shocks[name].ar1(values) for name in names}
        if walks := [name for name, process in processes.items() if process.rho == 1]:
            raise InputError(
                f"{walks[0]} has rho = 1, so the economy never returns to its stationary "
                "equilibrium.",
                economy.shocks[walks[0]].place,
                remedy="Keep rho below 1, or follow one lasting change with `path`.",
            )
        sigmas = np.array([processes[x].sigma if x in names else 0.0 for x in economy.shocks])
        kept = [name in names for name in economy.shocks]
        impacts = cholesky_factor(economy, values, sigmas)[np.ix_(kept, kept)]
        lags = np.arange(self.jacobians.horizon)
        return {
            x: np.outer(processes[x].rho ** lags, row)
            for x, row in zip(names, impacts, strict=True)
        }

    @cached_property
    def drivers(self) -> dict[str, np.ndarray]:
        """The shocks and the unknowns, from which all else follows."""
        equations, jacobians, shocks = self.equations, self.jacobians, self._shocks
        solver = factorised(equations, equations.matrix(jacobians, equations.unknowns))
        relative = np.vstack([path / equations.sizes[name] for name, path in shocks.items()])
        found = -solver.solve((equations.matrix(jacobians, list(shocks)) @ relative).T).T
        paths = found.reshape(len(equations.unknowns), jacobians.horizon, len(shocks))
        each = zip(equations.unknowns, paths, strict=True)
        return shocks | {name: path * equations.sizes[name] for name, path in each}

    def _of(self, roots: list[Expr], known: dict[str, np.ndarray]) -> list[np.ndarray]:
        rows = self.equations.slopes([self.equations.written_out(root) for root in roots])
        return [first_order(row, known, self.jacobians.horizon) for row in rows]

    @cached_property
    def _prices(self) -> list[np.ndarray]:
        return self._of(self.equations.prices, self.drivers)

    def by_price(self, name: str) -> dict[str, np.ndarray]:
        """For a name that is a mean, the part of its response that each moving price causes."""
        each = enumerate(zip(self.equations.problem.prices, self._prices, strict=True))
        return {str(x): self.jacobians(name, i) @ path for i, (x, path) in each if path.any()}

    @cached_property
    def deviations(self) -> dict[str, np.ndarray]:
        """Of every name that has a path."""
        equations, zero = self.equations, 0 * next(iter(self._shocks.values()))
        known = {name: sum(self.by_price(name).values(), zero) for name in equations.problem.means}
        known |= self.drivers
        names = list(equations.block.levels)
        return dict(zip(names, self._of([*map(sym, names)], known), strict=True))

    @property
    def unsettled(self) -> tuple[float, str]:
        count = len(self._shocks)
        each = ({name: path[:, k] for name, path in self.drivers.items()} for k in range(count))
        return max(map(self.equations.unsettled, each))

    def check_resources(self) -> None:
        def level_of(root: Expr) -> np.ndarray:
            return self._of([root], self.deviations)[0]

        resource_gap(self.equations.economy, level_of, 1e-3)


@one_blas_thread()
def linear_responses(block: HouseholdBlock) -> LinearResponses:
    """Over a horizon that is doubled until the responses have faded."""
    equations, horizon = AggregateEquations(block), max(block.usual_horizon, _SHORTEST)
    equations.check_size(horizon)
    while True:
        found = LinearResponses(equations, HouseholdJacobians(block, horizon))
        share, name = found.unsettled
        if share <= SETTLED or not (longer := equations.longer(horizon)):
            break
        horizon = longer
    if share > UNSETTLED:
        warn(
            Text(
                "the Jacobians' horizon of {horizon:,} periods is too short: near its end, the "
                "response of {name} is still {share:.1%} of its peak. Late responses and "
                "unfiltered moments are inaccurate.",
                horizon=horizon,
                name=name,
                share=share,
            ),
            remedy=Text("Make the shocks less persistent, or remove variables with a unit root."),
        )
    found.check_resources()
    return found


def logged_names(equations: AggregateEquations, levels: bool) -> dict[str, bool]:
    """Which are measured in logs: what is clearly positive, and is no shock."""
    excluded = (*equations.economy.shocks, *RESOURCE)
    return {
        name: not levels and level > 1e-5 * equations.sizes[name] and name not in excluded
        for name, level in equations.block.levels.items()
    }


def aggregate_dynamics(found: LinearResponses, levels: bool) -> MovingAverageDynamics:
    block, centre = found.equations.block, found.equations.block.levels
    logged, sizes = logged_names(found.equations, levels), found.equations.sizes
    relative = np.array([path.T / sizes[name] for name, path in found.deviations.items()])
    # What the solver's errors leave of an identity must not pass for a response.
    peaks = abs(relative).max(axis=2)
    noise = np.array([[1e-4 if name in RESOURCE else 1e-7] for name in centre])
    relative[peaks < noise * peaks.max(axis=0)] = 0.0
    units = np.array([sizes[name] / (centre[name] if logged[name] else 1.0) for name in centre])
    notes = [
        Text(
            "To the first order around the stationary equilibrium, by Jacobians over {horizon:,} "
            "periods. What differs among households is their mean.",
            horizon=found.jacobians.horizon,
        )
    ]
    if left_out := [name for name in block.economy.reported if name not in centre]:
        notes.append(
            Text(
                "Left out, as their dates reach beyond the state: {names}.",
                names=", ".join(left_out),
            )
        )
    return MovingAverageDynamics(
        (relative * units[:, None, None]).swapaxes(0, 1),
        units,
        names=list(centre),
        shocks=block.economy.aggregate_shocks,
        steady_state=centre,
        logged=list(logged.values()),
        levels=levels,
        correlated=bool(block.economy.correlations),
        notes=notes,
    )
