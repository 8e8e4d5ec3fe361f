"""The solution of a global method: a value and policies, tabulated over axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from saddlepath.errors import InputError, Message
from saddlepath.interface import spelled
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.interpolate import interpolate
from saddlepath.numerics.markov import Chain
from saddlepath.results import Table
from saddlepath.solvers.points import STOP, Point, Points
from saddlepath.solvers.solution import Convergence, Solution
from saddlepath.solvers.tabulation import Tabulation

if TYPE_CHECKING:
    from saddlepath.numerics.processes import MarkovProcess
    from saddlepath.solvers.dynamics.base import Dynamics

_SHOWN_ROWS = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GlobalSolution(Solution):
    """The axes are t, the states, the aggregate states and the shocks. NaN marks no plan.

    Every field is saved, so it holds JSON data and arrays, and nothing of a solver's state.
    """

    axes: Mapping[str, np.ndarray]
    chains: Mapping[str, Chain]
    value: np.ndarray | None
    policy: Mapping[str, np.ndarray]
    converged: bool
    iterations: int
    error_bound: float
    # How the answer was found, and what `error_bound` bounds.
    notes: Sequence[str] = ()
    # For each iteration: `value`, `policy` and `distance`.
    trace: Sequence[Mapping[str, Any]] = ()

    _no_fixed_points: ClassVar[str] = Message(
        "only a deterministic model with an infinite horizon has fixed points.",
        "With shocks, use stationary_distribution().",
    )

    def with_notes(self, notes: Sequence[str]) -> Self:
        return replace(self, notes=(*self.notes, *(x for x in notes if x not in self.notes)))

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(name for name in self.axes if name not in self.chains)

    @property
    def shocks(self) -> tuple[str, ...]:
        return tuple(self.chains)

    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        policy = {} if self._repeated else self.choices_at(point)
        if others := [name for name in self.policy if name not in policy]:
            tables = [self.policy[name] for name in others]
            policy |= dict(zip(others, self._between(tables, point, self._labels), strict=True))
        return {name: policy[name] for name in self.policy}

    def choices_at(self, point: Point) -> dict[str, np.ndarray]:
        """The policies that are computed at the point. The others are read from their arrays."""
        return {}

    def value_at(self, point: Point) -> np.ndarray | None:
        return None if self.value is None else self._between([self.value], point)[0]

    @property
    def _labels(self) -> Sequence[np.ndarray]:
        """The policies that are discrete, and so must not be averaged between nodes."""
        return ()

    def _between(
        self, tables: list[np.ndarray], point: Point, labels: Sequence[np.ndarray] = ()
    ) -> list[np.ndarray]:
        if self._repeated:
            raise InputError(
                f"the chain of {self._repeated[0]} has a value twice, so a level does not name one "
                "state.",
                remedy="Index the arrays instead, or make the values differ slightly.",
            )
        return interpolate(
            [*self.axes.values()], tables, [point[name] for name in self.axes], labels
        )

    @cached_property
    def _repeated(self) -> list[str]:
        persistent = {name: c.values for name, c in self.chains.items() if not c.iid}
        return [name for name, values in persistent.items() if len(set(values)) < len(values)]

    def stationary_distribution(self) -> np.ndarray:
        """Compute the long-run probability of each state.

        Returns
        -------
        ndarray
            An array over the `axes`, whose sum is 1.

        Examples
        --------
        >>> import saddlepath as sp
        >>> solution = sp.solve(sp.load("growth_shocks").with_parameters(beta=0.7))
        >>> solution.stationary_distribution().sum(axis=0).round(6)
        array([0.25, 0.5 , 0.25])
        """
        return self.tabulation.stationary_distribution()

    @property
    def fixed_points(self) -> list[dict[str, float]]:
        """Every state that the policy of a deterministic model leaves as it is."""
        if self.rest_points is None:
            raise InputError(self._no_fixed_points)
        return self.rest_points

    # The rest serves saddlepath's other packages.

    @cached_property
    def tabulation(self) -> Tabulation:
        return Tabulation(self.model.economy, self.axes, self.chains, self.value, self.policy)

    @property
    def economy_wide(self) -> Tabulation:
        return self.tabulation

    @property
    def convergence(self) -> Convergence:
        return Convergence(
            self.converged, self.iterations, self.error_bound, self.notes, self.trace
        )

    @cached_property
    def rest_points(self) -> list[dict[str, float]] | None:
        settles = self.states and not (self.horizon or self.tabulation.risky or self.population)
        return self._find_fixed_points() if settles else None

    def _find_fixed_points(self) -> list[dict[str, float]] | None:
        return None

    @cached_property
    def shock_process(self) -> MarkovProcess:
        from saddlepath.numerics.processes import IndependentChains

        return IndependentChains(self.chains)

    def draw_policy(self, points: Points, rng: np.random.Generator) -> Points:
        policy, stops = super().draw_policy(points, rng), self.model.economy.stops
        return policy | {STOP: np.round(policy[STOP])} if stops else policy

    @property
    def dynamics(self) -> Dynamics:
        from saddlepath.solvers.dynamics.nonlinear import PolicyDynamics

        return PolicyDynamics(self, self.tabulation)

    def checked_start(self, start: Mapping[str, float] | None) -> dict[str, float]:
        """The first period is 1 by default, and a state that is given sets the one tied to it."""
        from saddlepath.solvers.dynamics.base import ends

        given = super().checked_start(start)
        if self.horizon and not self.model.economy.aggregate_shocks:
            given.setdefault(PERIOD, 1.0)
        if ends(self.model.economy) and (missing := [x for x in self.states if x not in given]):
            example = ",".join(f"{x}={np.median(self.axes[x]):g}" for x in missing)
            raise InputError(
                f"a path that ends needs a start for {', '.join(missing)}.",
                remedy=f"Add, say, {spelled(f'--from {example}', f'start=dict({example})')}.",
            )
        ties = self.ties.items()
        if not any(a in given and b in given and given[a] != given[b] for a, b in ties):
            for aggregate, own in ties:
                if (level := given.get(own, given.get(aggregate))) is not None:
                    given[own] = given[aggregate] = level
        return given

    def _valid_point(self) -> dict[str, float]:
        return {name: float(nodes[0]) for name, nodes in self.axes.items()}

    def _usual_point(self) -> dict[str, float]:
        return {name: chain.matching_ar1().mean for name, chain in self.chains.items()}

    def _check_point(self, point: Mapping[str, float]) -> None:
        if self.horizon and not point[PERIOD].is_integer():
            raise InputError(
                f"t is {point[PERIOD]:g}.", remedy=f"Give a period from 1 to {self.horizon}."
            )
        for name, nodes in self.axes.items():
            low, high = nodes.min(), nodes.max()
            slack = 1e-9 * max(abs(low), abs(high))
            if not low - slack <= point[name] <= high + slack:
                raise InputError(
                    f"{name} = {point[name]:g} is outside the solution, which runs from {low:.10g} "
                    f"to {high:.10g}.",
                    remedy="Choose a point inside, or widen the grid.",
                )

    def _document(self) -> dict[str, Any]:
        document = {
            "model": self.model.name,
            "method": self.method,
            "parameters": self.parameters,
            "units": "levels",
            "converged": self.converged,
            "iterations": self.iterations,
            "error_bound": self.error_bound,
            "notes": self.notes,
            "axes": [{"name": name, "values": nodes} for name, nodes in self.axes.items()],
            "value": self.value,
            "policy": self.policy,
        }
        document |= {"trace": self.trace} if self.trace else {}
        document |= self._details()
        return document | ({} if self.rest_points is None else {"fixed_points": self.rest_points})

    def _details(self) -> dict[str, Any]:
        """The method's own entries of the JSON document."""
        return {}

    def tables(self) -> list[Table]:
        listing = self.tabulation.listing("Value and policy", self.value, self.policy, _SHOWN_ROWS)
        return [*self._trace_tables(), self._summary(), listing]

    def _summary(self) -> Table:
        shape = " × ".join(f"{len(nodes):,} ({name})" for name, nodes in self.axes.items())
        status = "converged" if self.converged else "stopped on request, NOT converged"
        rows = [
            ("Method", self.method),
            ("States", shape or "1"),
            ("Iterations", f"{self.iterations} ({status})"),
            ("Error bound", f"{self.error_bound:.2g}"),
        ]
        return Table(self.model.name, ("", ""), rows, "\n".join(self.notes))

    def _trace_tables(self) -> list[Table]:
        return [
            table for n, entry in enumerate(self.trace, 1) for table in self._iteration(n, entry)
        ]

    def _iteration(self, n: int, entry: Mapping[str, Any]) -> list[Table]:
        """The tables of one entry of the trace."""
        return [
            self._iterate(f"Iteration {n}, at a distance of {entry['distance']:.4g}", entry, 12)
        ]

    def _iterate(self, title: str, entry: Mapping[str, Any], rows: int) -> Table:
        return self.economy_wide.untimed.listing(title, entry["value"], entry["policy"], rows)

    def _full_tables(self) -> list[Table]:
        return [self.tabulation.listing("Value and policy", self.value, self.policy, None)]

    def _stored(self) -> dict[str, Any]:
        common = {field.name for field in fields(Solution)}
        stored = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in common}
        chains = {
            name: (c.values, c.transition, *([] if c.initial is None else [c.initial]))
            for name, c in self.chains.items()
        }
        return stored | {"chains": chains}

    @classmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> Self:
        chains = {name: Chain(*arrays) for name, arrays in stored["chains"].items()}
        common |= stored | {"chains": chains}
        return cls(**common)
