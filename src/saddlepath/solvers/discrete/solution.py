"""The solution on a grid, and what can be read from its policy."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.numerics.interpolate import bracket
from saddlepath.results import Table
from saddlepath.solvers.discrete.candidates import board_table
from saddlepath.solvers.discrete.stopping import indifference, waiting_time
from saddlepath.solvers.solution import Point
from saddlepath.solvers.tabulated import GlobalSolution, spread

_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GridSolution(GlobalSolution):
    """Between grid points, the value and the policies are interpolated linearly."""

    # In a stopping problem, the value of stopping less that of going on.
    gain: np.ndarray | None = None

    _kind = "grid"

    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        policy = super().policy_at(point)
        if self.gain is not None:
            with np.errstate(invalid="ignore"):
                (gain,) = self._between([self.gain], point)
            policy["stop"] = np.where(np.isnan(gain), policy["stop"].round(), gain >= 0)
        return policy

    @property
    def fixed_points(self) -> list[dict[str, float]]:
        """Every state that the policy of a deterministic model leaves as it is."""
        return [orbit[0] for orbit in self._orbits if len(orbit) == 1]

    @property
    def cycles(self) -> list[list[dict[str, float]]]:
        """Every longer loop of that policy."""
        return [orbit for orbit in self._orbits if len(orbit) > 1]

    @property
    def _settles(self) -> bool:
        certain = all(len(chain.values) == 1 for chain in self.chains.values())
        return certain and not self.horizon and bool(self.states)

    @cached_property
    def _orbits(self) -> list[list[dict[str, float]]]:
        if not self._settles:
            raise InputError(
                "only a deterministic model with an infinite horizon has fixed points. With "
                "shocks, use stationary_distribution()."
            )
        assert self.value is not None
        shape, size = self.value.shape, self.value.size
        point = dict(zip(self.axes, np.ix_(*self.axes.values()), strict=True))
        following = point | self.step(point, self.policy)
        index = []
        for name, nodes in self.axes.items():
            low, high, weight = bracket(nodes, following[name])
            index.append(np.where(weight > 0.5, high, low))
        ends = np.isnan(self.value) | (self.gain is not None and self.policy["stop"] == 1)
        step = np.append(np.where(ends, size, np.ravel_multi_index(tuple(index), shape)), size)
        # After more steps than there are states, only loops are left.
        far = step
        for _ in range(size.bit_length()):
            far = far[far]
        names, left, orbits = self.model.economy.states, set(far.tolist()) - {size}, []
        for state in sorted(left):
            orbit = []
            while state in left:
                left.remove(state)
                at = dict(zip(self.axes, np.unravel_index(state, shape), strict=True))
                orbit.append({name: float(self.axes[name][at[name]]) for name in names})
                state = int(step[state])
            orbits += [orbit] if orbit else []
        return orbits

    def _stopping(self) -> np.ndarray:
        if self.gain is None:
            raise InputError("this model has no `stop` in its [problem], so nothing stops.")
        return self.gain

    @cached_property
    def reservation(self) -> Mapping[str, Any]:
        """For each shock, the point of indifference, over the other axes."""
        gain, axes = self._stopping(), list(self.axes)
        return {n: indifference(self.axes[n], gain, axes.index(n))[()] for n in self.chains}

    @cached_property
    def time_to_stop(self) -> np.ndarray:
        """For each state, the expected number of periods that pass before stopping."""
        self._stopping()
        return waiting_time(self)

    @property
    def expected_time_to_stop(self) -> Any:
        """From the first period, counting the one of the stop, before its shocks are seen."""
        wait = self.time_to_stop
        wait = np.minimum(wait[0] + 1, self.horizon) if self.horizon else wait + 1
        for chain in reversed(list(self.chains.values())):
            wait = np.where(chain.stationary > 0, wait, 0.0) @ chain.stationary
        return wait[()]

    def _document(self) -> dict[str, Any]:
        document = super()._document()
        if self._settles:
            document |= {"fixed_points": self.fixed_points, "cycles": self.cycles}
        if self.gain is not None:
            names = ("reservation", "expected_time_to_stop", "time_to_stop")
            document |= {name: getattr(self, name) for name in names}
        return document

    def tables(self) -> list[Table]:
        tables = [*self._trace_tables(), *super().tables()]
        if self._settles:
            tables.append(self._orbit_table())
        if self.gain is not None:
            tables += self._stopping_tables()
        return tables

    def _trace_tables(self) -> Iterator[Table]:
        axes = dict(list(self.axes.items())[bool(self.horizon) :])
        untimed = replace(self, axes=axes)
        for n, entry in enumerate(self.trace, 1):
            heading = f"Iteration {n}" + (f" (t = {self.horizon + 1 - n})" if self.horizon else "")
            for table in entry.get("candidates", ()):
                yield board_table(heading, table)
            title = f"{heading}: value and policy, at a distance of {entry['distance']:.4g}"
            yield untimed._listing(title, entry["value"], entry["policy"], 21)

    def _orbit_table(self) -> Table:
        names, rows = self.model.economy.states, []
        for orbit in (self._orbits[i] for i in spread(len(self._orbits), _SHOWN)):
            kind = "fixed point" if len(orbit) == 1 else f"cycle of {len(orbit)}"
            paths = (" > ".join(f"{at[name]:.6g}" for at in orbit[:6]) for name in names)
            rows.append([kind, *(path + " > …" * (len(orbit) > 6) for path in paths)])
        note = f"{len(rows)} of {len(self._orbits)}; --json gives all." * (
            len(self._orbits) > _SHOWN
        )
        return Table("Stationary points of the policy", ("", *names), rows, note)

    def _stopping_tables(self) -> Iterator[Table]:
        for name, level in self.reservation.items():
            others = replace(self, axes={n: nodes for n, nodes in self.axes.items() if n != name})
            table = others._listing(
                "Point of indifference", None, {name: np.asarray(level)}, _SHOWN
            )
            gaps = " n/a: no single threshold within the shock's range." * bool(
                np.isnan(level).any()
            )
            yield replace(table, note=f"In levels.{gaps}")
        stocks = {name: self.axes[name] for name in self.states[bool(self.horizon) :]}
        periods = {"periods": np.asarray(self.expected_time_to_stop)}
        table = replace(self, axes=stocks)._listing("Expected time to stop", None, periods, _SHOWN)
        last = "The horizon ends the count." if self.horizon else "n/a: it may never come."
        note = f"Counting the period of the stop, with shocks drawn from their long run. {last}"
        yield replace(table, note=note)
