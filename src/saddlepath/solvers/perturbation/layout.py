"""A system's variables, arranged so that no lead or lag is longer than one period.

Each variable is a dated symbol. Beside k stands "k(-1)", which holds last period's k, if the
model has k(-2); beside c stands "c(+1)", which holds its expectation, if the model has c(+2);
and a shock that appears lagged has a copy. Each define is a variable too, with its equation.
The Jacobian's columns are then the lagged variables, all of them, the led ones, z, and z(+1).
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model.optimality.system import System
from saddlepath.results.wording import shortened
from saddlepath.solvers.perturbation.qz import Timing
from saddlepath.solvers.points import state_name
from saddlepath.text import Text


class VariableLayout:
    def __init__(self, system: System) -> None:
        self.system, self.economy = system, system.economy
        economy = self.economy
        defines = [
            Relation(sym(name), "=", system.expand(sym(name)), economy.place(f"define.{name}"))
            for name in economy.defines
        ]
        self.equations = (*system.equations, *defines)
        self.residuals = [equation.residual for equation in self.equations]
        self.shocks = tuple(economy.shocks)
        self.symbols = [s for s in symbols(*self.residuals) if s.name in system.dated]
        self.variables = self._variables()
        self._index = {variable: i for i, variable in enumerate(self.variables)}
        self.auxiliaries = self.variables[len(self.equations) :]
        used = [*self.symbols, *self.auxiliaries]
        lagged = {self._holder(s) for s in used if s.shift < 0}
        led = {self._holder(s) for s in used if s.shift > 0 and s.name not in economy.shocks}
        order = {name: i for i, name in enumerate((*system.unknowns, *self.shocks))}
        by_name = sorted(lagged, key=lambda i: (order[self.variables[i].name], i))
        self.timing = Timing(len(self.variables), by_name, sorted(led))
        self.width = len(self.timing.columns) + 2 * len(self.shocks)

    def _variables(self) -> list[Expr]:
        variables = [sym(name) for name in (*self.system.unknowns, *self.economy.defines)]
        for s in self.symbols:
            if s.name in self.economy.shocks:
                shifts = range(0, s.shift, -1)
            else:
                shifts = range(1, s.shift) if s.shift > 0 else range(-1, s.shift, -1)
            variables += [sym(s.name, shift) for shift in shifts]
        return list(dict.fromkeys(variables))

    def _holder(self, dated: Expr) -> int:
        """The variable of which a led or lagged symbol is the lead or the lag."""
        return self._index[sym(dated.name, dated.shift - (1 if dated.shift > 0 else -1))]

    def position(self, name: str) -> int:
        return self._index[sym(name)]

    @cached_property
    def _columns(self) -> dict[tuple[int, int], int]:
        timing = self.timing
        dates = [-1] * timing.m + [0] * timing.n + [1] * timing.f
        return {key: i for i, key in enumerate(zip(timing.columns.tolist(), dates, strict=True))}

    def column(self, dated: Expr) -> int:
        """The Jacobian's column for a dated symbol. All of a shock's leads share a column."""
        if dated.name in self.economy.shocks and dated.shift >= 0:
            first = len(self.timing.columns) + len(self.shocks) * (dated.shift > 0)
            return first + self.shocks.index(dated.name)
        if dated.shift == 0:
            return self._columns[self._index[dated], 0]
        return self._columns[self._holder(dated), 1 if dated.shift > 0 else -1]

    def auxiliary_rows(self) -> np.ndarray:
        """The Jacobian's last rows, which set each auxiliary variable to what it holds."""
        rows = np.zeros((len(self.auxiliaries), self.width))
        for row, held in zip(rows, self.auxiliaries, strict=True):
            row[self._columns[self._index[held], 0]], row[self.column(held)] = 1.0, -1.0
        return rows

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The names of the states, as a user writes them."""
        held = (self.variables[i] for i in self.timing.lagged)
        return tuple(state_name(sym(v.name, v.shift - 1), self.economy) for v in held)

    @cached_property
    def kept(self) -> np.ndarray:
        """The variables that a solution keeps: the states, and then the reported ones."""
        reported = [self.position(name) for name in self.economy.reported]
        return np.array([*self.timing.lagged, *reported], dtype=np.intp)

    @cached_property
    def named(self) -> tuple[str, ...]:
        """The reported variables, the shocks, and any multiplier that is a state."""
        states = (self.variables[i].name for i in self.timing.lagged)
        return tuple(dict.fromkeys((*self.economy.reported, *self.shocks, *states)))

    def variable_names(self) -> list[str]:
        copies = {sym(name): f"{name}(0)" for name in self.shocks}
        return [copies.get(variable, str(variable)) for variable in self.variables]

    def equation_names(self) -> list[str]:
        """The name of each equation in messages."""
        names: list[str] = []
        for equation in self.equations:
            text, place = shortened(equation.label or equation), equation.place
            text = text if equation.label else f"'{text}'"
            names.append(
                Text("{text} (line {line})", text=text, line=place.line)
                if place and place.line
                else text
            )
        return names + [Text("the definition of {held}", held=held) for held in self.auxiliaries]


layout_of = lru_cache(maxsize=32)(VariableLayout)
