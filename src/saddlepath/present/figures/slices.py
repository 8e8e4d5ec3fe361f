"""A table over many axes, seen along one of them, with a line for a few levels of a second."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.model.economy import PERIOD
from saddlepath.present.figures.panel import Panel, nth, picked
from saddlepath.present.language import Language
from saddlepath.solvers.solution import state_symbol
from saddlepath.solvers.tabulated import spread

if TYPE_CHECKING:
    from saddlepath.solvers.tabulated import GlobalSolution

At = Mapping[str, float] | None
_FEW = 15
# The share of the richest households that a figure leaves out, so as to show the rest.
_TAIL = 1e-3


def stocks_of(solution: GlobalSolution) -> list[str]:
    return [x for x in solution.states[bool(solution.horizon) :] if len(solution.axes[x]) > 1]


def populated(mass: np.ndarray) -> int:
    """How many of the first nodes hold nearly all of the mass."""
    return max(int(np.searchsorted(mass.cumsum(), 1 - _TAIL)) + 2, 3)


class Slice:
    """Axes that are neither `along` nor `by` stay at the node nearest to `at`, or mid-way."""

    def __init__(
        self, solution: GlobalSolution, say: Language, along: str | None = None, at: At = None
    ) -> None:
        if not isinstance(at := at or {}, Mapping):
            raise InputError('at takes a dict of states and shocks, such as {"z": 0}.')
        # A figure of a competitive economy shows it where k = K, unless asked for a household.
        economy_wide = getattr(solution, "along_equilibrium", solution)
        if all(name in economy_wide.axes for name in (*at, *filter(None, [along]))):
            solution = economy_wide
        self.solution, self._say, axes = solution, say, solution.axes
        timed = [PERIOD] * bool(solution.horizon)
        stocks, shocks = stocks_of(solution), [z for z in solution.shocks if len(axes[z]) > 1]
        self.along = picked(along, list(axes), [*stocks, *shocks, *timed, *axes])[0]
        others = [x for x in (*timed, *shocks, *stocks) if x != self.along and x not in at]
        self.by = next(iter(others), None)
        self.index = {
            name: self._node(name, at.get(name)) for name in picked([*axes, *at], [*axes])
        }
        self._order = np.argsort(axes[self.along], kind="stable")
        if hasattr(solution, "wealth_name") and self.along == solution.wealth_name:
            self._order = self._order[: populated(solution.wealth[1])]  # type: ignore[attr-defined]
        self.x = axes[self.along][self._order]
        self.few = len(self.x) <= _FEW

    def _node(self, name: str, level: Any) -> int:
        nodes = self.solution.axes[name]
        if level is None:
            first = name == PERIOD and self.solution.horizon
            return 0 if first else int(np.argsort(nodes)[len(nodes) // 2])
        if not (isinstance(level, Real) and np.isfinite(float(level))):
            raise InputError(f"at gives {name} as {level!r}. Give one finite number.")
        return int(abs(nodes - level).argmin())

    def symbol(self, name: str) -> str:
        return str(state_symbol(name, self.solution.model.economy))

    def _level(self, name: str, node: int) -> str:
        level = self.solution.axes[name][node]
        level = 0.0 if abs(level) < 1e-12 * abs(self.solution.axes[name]).max() else level
        return f"{self.symbol(name)} = {self._say.number(level, '.3g')}"

    def panel(self, title: str, y_label: str, *, single: bool = False) -> Panel:
        """Its x label says where the other axes are held. `single` holds `by` too."""
        say, axes, name = self._say, self.solution.axes, self.symbol(self.along)
        if self.along in self.solution.shocks:
            label = say("Shock, {name}", name=name)
        else:
            label = say("Period") if name == PERIOD else say("Inherited stock, {name}", name=name)
        moving = (self.along, None if single else self.by)
        held = [
            self._level(x, i) for x, i in self.index.items() if x not in moving and len(axes[x]) > 1
        ]
        label += f" ({'; '.join(held)})" if held else ""
        return Panel(title, label, y_label, whole_x=name == PERIOD)

    def cut(self, table: np.ndarray, **nodes: int) -> np.ndarray:
        """A table that lacks the first axis, the period, is cut on the others."""
        index = self.index | nodes | {self.along: self._order}
        return table[tuple(index.values())[len(index) - table.ndim :]]

    def point(self) -> dict[str, Any]:
        axes = self.solution.axes
        return {name: axes[name][i] for name, i in self.index.items()} | {self.along: self.x}

    def lines(self) -> Iterator[tuple[dict[str, int], str, dict[str, Any]]]:
        """For each line: the arguments of `cut`, a label and a style."""
        if self.by is None:
            yield {}, "", {"dots": self.few}
            return
        order = np.argsort(self.solution.axes[self.by], kind="stable")
        for i, node in enumerate(order[spread(len(order), 5 if self.by == PERIOD else 3)]):
            yield {self.by: node}, self._level(self.by, node), nth(i) | {"dots": self.few}

    def draw(self, panel: Panel, table: np.ndarray, less: Any = 0.0) -> Panel:
        for nodes, label, style in self.lines():
            panel.line(self.x, self.cut(table, **nodes) - less, label, **style)
        return panel
