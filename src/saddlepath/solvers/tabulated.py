"""The solution of a global method: a value and policies, tabulated over axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from saddlepath.errors import InputError
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.interpolate import interpolate
from saddlepath.numerics.markov import Chain
from saddlepath.results import Table
from saddlepath.solvers.solution import Point, Solution, state_symbol

_SHOWN_ROWS = 30


def spread(size: int, most: int) -> np.ndarray:
    """At most `most` evenly spaced indices, both ends among them."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GlobalSolution(Solution):
    """The axes are t, the states, the aggregate states and the shocks. NaN marks no plan.

    A subclass's own fields are saved with the rest, so they hold JSON data and arrays.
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

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(name for name in self.axes if name not in self.chains)

    @property
    def shocks(self) -> tuple[str, ...]:
        return tuple(self.chains)

    @property
    def horizon(self) -> int | None:
        problem = self.model.economy.problem
        return len(self.axes[PERIOD]) if problem and problem.horizon else None

    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        return dict(zip(self.policy, self._between([*self.policy.values()], point), strict=True))

    def value_at(self, point: Point) -> np.ndarray | None:
        return None if self.value is None else self._between([self.value], point)[0]

    def _between(self, tables: list[np.ndarray], point: Point) -> list[np.ndarray]:
        if self._repeated:
            raise InputError(
                f"the chain of {self._repeated[0]} has a value twice, so a level does not name "
                "one state. Index the arrays instead, or make the values differ slightly."
            )
        return interpolate([*self.axes.values()], tables, [point[name] for name in self.axes])

    @cached_property
    def _repeated(self) -> list[str]:
        persistent = {name: c.values for name, c in self.chains.items() if not c.iid}
        return [name for name, values in persistent.items() if len(set(values)) < len(values)]

    def stationary_distribution(self) -> np.ndarray:
        """The long-run probability of each state, as an array over the axes."""
        from saddlepath.solvers.long_run import stationary_distribution

        return stationary_distribution(self)

    def _usual_point(self) -> dict[str, float]:
        return {name: chain.matching_ar1().mean for name, chain in self.chains.items()}

    def _check_point(self, point: Mapping[str, float]) -> None:
        if self.horizon and not point[PERIOD].is_integer():
            raise InputError(f"t is {point[PERIOD]:g}. Give a period from 1 to {self.horizon}.")
        for name, nodes in self.axes.items():
            low, high = nodes.min(), nodes.max()
            slack = 1e-9 * max(abs(low), abs(high))
            if not low - slack <= point[name] <= high + slack:
                raise InputError(
                    f"{name} = {point[name]:g} is outside the solution, which runs from "
                    f"{low:.10g} to {high:.10g}. Choose a point inside, or widen the grid."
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
        return document | ({"trace": self.trace} if self.trace else {})

    def tables(self) -> list[Table]:
        shape = " × ".join(f"{len(nodes):,} ({name})" for name, nodes in self.axes.items())
        status = "converged" if self.converged else "stopped on request, NOT converged"
        rows = [
            ("Method", self.method),
            ("States", shape or "1"),
            ("Iterations", f"{self.iterations} ({status})"),
            ("Error bound", f"{self.error_bound:.2g}"),
        ]
        summary = Table(self.model.name, ("", ""), rows, "\n".join(self.notes))
        return [summary, self._listing("Value and policy", self.value, self.policy, _SHOWN_ROWS)]

    def _full_tables(self) -> list[Table]:
        return [self._listing("Value and policy", self.value, self.policy, None)]

    def _listing(
        self,
        title: str,
        value: np.ndarray | None,
        policy: Mapping[str, np.ndarray],
        most: int | None,
    ) -> Table:
        """One row for each state, or for about `most` evenly spaced ones."""
        sizes = [len(nodes) for nodes in self.axes.values()]
        kept = list(sizes)
        while most and np.prod(kept) > most and max(kept) > 2:
            # The first axes are the stocks, and deserve more of the rows.
            weights = [
                n * (1 + (name in self.chains)) * (n > 2)
                for name, n in zip(self.axes, kept, strict=True)
            ]
            widest = int(np.argmax(weights))
            kept[widest] = min(kept[widest] - 1, most)
        index = tuple(np.array(list(product(*map(spread, sizes, kept))), dtype=int).T)
        names = [str(state_symbol(name, self.model.economy)) for name in self.axes]
        columns = [nodes[i] for nodes, i in zip(self.axes.values(), index, strict=True)]
        tables = [*([] if value is None else [("value", value)]), *policy.items()]
        columns += [np.atleast_1d(table[index]) for _, table in tables]
        note = "In levels."
        if kept != sizes:
            note += f" {np.prod(kept)} of {np.prod(sizes):,} states; --json and --out give all."
        if any(np.isnan(table).any() for _, table in tables[:1]):
            note += " n/a: no feasible plan."
        rows = list(zip(*(column.tolist() for column in columns), strict=True))
        return Table(title, [*names, *(name for name, _ in tables)], rows, note)

    def _stored(self) -> dict[str, Any]:
        common = {field.name for field in fields(Solution)}
        stored = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in common}
        chains = {name: (c.values, c.transition) for name, c in self.chains.items()}
        return stored | {"chains": chains}

    @classmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> Self:
        chains = {name: Chain(*arrays) for name, arrays in stored["chains"].items()}
        common |= stored | {"chains": chains}
        return cls(**common)
