"""A table over many axes, seen along one of them, with a line for a few levels of a second."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.output.figures.panel import Panel, nth, picked
from saddlepath.output.language import Language
from saddlepath.solvers.points import state_symbol
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.tabulation import spread

At = Mapping[str, float] | None
FEW = 15
# The share of the richest households that a figure leaves out, so as to show the rest.
_TAIL = 1e-3


def populated(mass: np.ndarray) -> int:
    """How many of the first nodes hold nearly all of the mass."""
    return max(int(np.searchsorted(mass.cumsum(), 1 - _TAIL)) + 2, 3)


def _levels(
    point: Mapping[str, float], economy: Economy, say: Language, chosen: bool = False
) -> str:
    return "; ".join(
        f"{name if chosen else state_symbol(name, economy)} = {say.number(round(level, 12), '.3g')}"
        for name, level in point.items()
    )


def axis_label(
    name: str, economy: Economy, say: Language, held: At = None, chosen: bool = False
) -> str:
    symbol = state_symbol(name, economy)
    if symbol.name in economy.shocks:
        label = say("Shock {name}", name=symbol)
    elif chosen and symbol.shift:
        label = say("Chosen {name}", name=name)
    else:
        label = say("Inherited {name}", name=symbol) if symbol.shift else say("Period")
    return (
        say("{axis}, at {point}", axis=label, point=_levels(held, economy, say, chosen))
        if held
        else label
    )


class Slice:
    """Axes that are neither `along` nor `by` stay at the node nearest to `at`, or mid-way."""

    def __init__(
        self,
        solution: Solution,
        say: Language,
        along: str | None = None,
        at: At = None,
        without: str | None = None,
    ) -> None:
        """`without` is an axis that the arrays to be drawn do not have."""
        if not isinstance(at := at or {}, Mapping):
            raise InputError('at takes a dict of states and shocks, such as {"z": 0}.')
        table, economy_wide = solution.tabulation, solution.economy_wide
        assert table and economy_wide
        # A figure of a competitive economy shows it where k = K, unless asked for a household.
        if all(name in economy_wide.axes for name in (*at, *filter(None, [along]))):
            table = economy_wide
        self.table = table = table.without(without) if without else table
        self._say, axes, timed = say, table.axes, [PERIOD] * bool(table.horizon)
        stocks, shocks = table.stocks, [z for z in table.chains if len(axes[z]) > 1]
        self.along = picked(along, list(axes), [*stocks, *shocks, *timed, *axes])[0]
        others = [x for x in (*timed, *shocks, *stocks) if x != self.along and x not in at]
        self.by = next(iter(others), None)
        self.index = {
            name: self._node(name, at.get(name)) for name in picked([*axes, *at], [*axes])
        }
        self._order = np.argsort(axes[self.along], kind="stable")
        if (population := solution.population) and self.along == population.asset:
            self._order = self._order[: populated(population.mass)]
        self.x = axes[self.along][self._order]
        self.few = len(self.x) <= FEW

    def _node(self, name: str, level: Any) -> int:
        nodes = self.table.axes[name]
        if level is None:
            if len(nodes) == 2 and name in self.table.stocks and name in self.table.policy:
                # It marks an event, such as default. 0 is the usual state, unless it is for good.
                chosen = self.table.policy[name].take(0, list(self.table.axes).index(name))
                return int(not (chosen > nodes[0]).any())
            first = (name == PERIOD and self.table.horizon) or (
                len(nodes) == 2 and name in self.table.stocks
            )
            return 0 if first else int(np.argsort(nodes)[len(nodes) // 2])
        if not (isinstance(level, Real) and np.isfinite(float(level))):
            raise InputError(f"at gives {name} as {level!r}.", remedy="Give one finite number.")
        return int(abs(nodes - level).argmin())

    def symbol(self, name: str) -> str:
        return str(state_symbol(name, self.table.economy))

    def panel(
        self, title: str, y_label: str, *, single: bool = False, chosen: bool = False
    ) -> Panel:
        """Its x label says where the other axes are held. `single` holds `by` too.

        With `chosen`, the stocks are those chosen today, and not those inherited.
        """
        axes, moving = self.table.axes, (self.along, None if single else self.by)
        held = {
            x: axes[x][i] for x, i in self.index.items() if x not in moving and len(axes[x]) > 1
        }
        x_label = axis_label(self.along, self.table.economy, self._say, held, chosen)
        return Panel(title, x_label, y_label, whole_x=self.symbol(self.along) == PERIOD)

    def cut(self, table: np.ndarray, **nodes: int) -> np.ndarray:
        """A table that lacks the first axis, the period, is cut on the others."""
        index = self.index | nodes | {self.along: self._order}
        return table[tuple(index.values())[len(index) - table.ndim :]]

    def point(self) -> dict[str, Any]:
        axes = self.table.axes
        return {name: axes[name][i] for name, i in self.index.items()} | {self.along: self.x}

    def lines(self) -> Iterator[tuple[dict[str, int], str, dict[str, Any]]]:
        """For each line: the arguments of `cut`, a label and a style."""
        if self.by is None:
            yield {}, "", {"dots": self.few}
            return
        order = np.argsort(self.table.axes[self.by], kind="stable")
        for i, node in enumerate(order[spread(len(order), 5 if self.by == PERIOD else 3)]):
            level = {self.by: self.table.axes[self.by][node]}
            label = _levels(level, self.table.economy, self._say)
            yield {self.by: node}, label, nth(i) | {"dots": self.few}

    def draw(self, panel: Panel, table: np.ndarray, less: Any = 0.0) -> Panel:
        for nodes, label, style in self.lines():
            panel.line(self.x, self.cut(table, **nodes) - less, label, **style)
        return panel
