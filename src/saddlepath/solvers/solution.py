"""What every solution answers, so that simulation, errors and plots are written once.

A *point* maps the names in `states` and `shocks` to levels, as numbers or as arrays that
broadcast. A state "k" is the inherited stock k(-1); older values go by their date, as
"k(-2)" or, for a shock, "z(-1)". With a finite horizon the first state is "t", from 1.
"""

from __future__ import annotations

import math
import os
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.graph import Expr, sym
from saddlepath.expressions.spelling import canonical
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.results import Result, Table

Point = Mapping[str, Any]


def state_name(lagged: Expr, economy: Economy) -> str:
    """The name, in a point, of a symbol such as k(-1), k(-2), z or z(-1)."""
    return lagged.name if lagged.shift == -1 and lagged.name not in economy.shocks else str(lagged)


def state_symbol(name: str, economy: Economy) -> Expr:
    """The reverse of `state_name`."""
    base, dated, shift = name.partition("(")
    if dated:
        return sym(base, int(shift[:-1]))
    current = name in economy.shocks or (name == PERIOD and name not in economy.reported)
    return sym(name, 0 if current else -1)


@dataclass(frozen=True, repr=False)
class Evaluation(Result):
    """The solution at one point. `value` is None where the method has no value function."""

    state: Mapping[str, float]
    policy: Mapping[str, float]
    value: float | None

    def tables(self) -> list[Table]:
        where = ", ".join(f"{name} = {level:g}" for name, level in self.state.items())
        rows = [*([] if self.value is None else [("value", self.value)]), *self.policy.items()]
        note = "In levels. A state in the title is the inherited stock."
        return [Table(f"At {where}", ("", ""), rows, note, ".9g")]

    def _document(self) -> dict[str, Any]:
        value = {} if self.value is None else {"value": self.value}
        return {"state": self.state, **value, "policy": self.policy}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Result):
    model: Model
    method: str
    # Calibrated ones included.
    parameters: Mapping[str, float]

    # Names the class in saved files: see storage.py.
    _kind: ClassVar[str]

    @property
    @abstractmethod
    def states(self) -> Sequence[str]: ...

    @property
    def shocks(self) -> Sequence[str]:
        return tuple(self.model.economy.shocks)

    @abstractmethod
    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        """Every variable, in levels. Beyond a grid's ends the result is not to be trusted."""

    def value_at(self, point: Point) -> np.ndarray | None:
        return None

    def step(self, point: Point, policy: Point) -> dict[str, Any]:
        """Next period's states, from this period's point and the policy there."""
        economy, following = self.model.economy, {}
        for name in self.states:
            symbol = state_symbol(name, economy)
            newer = sym(symbol.name, symbol.shift + 1)
            if symbol.shift == 0:
                following[name] = point[name] + 1
            elif newer.shift == 0 and newer.name not in economy.shocks:
                following[name] = policy[newer.name]
            else:
                following[name] = point[state_name(newer, economy)]
        return following

    def at(self, /, **point: float) -> Evaluation:
        """The value and the policy at one point. A shock that is left out is at its mean."""
        names, full = (*self.states, *self.shocks), self._usual_point()
        for name, level in point.items():
            name = canonical(name)
            name = name if name in names else name.removesuffix("(-1)")
            if name not in names:
                raise InputError(f"'{name}' is not a state or a shock. {suggest(name, names)}")
            if not (isinstance(level, Real) and math.isfinite(level)):
                raise InputError(f"{name} is {level!r}. Give one finite number.")
            full[name] = float(level)
        if missing := [name for name in names if name not in full]:
            raise InputError(f"the point lacks {', '.join(missing)}. Give {', '.join(names)}.")
        state = {name: full[name] for name in names}
        self._check_point(state)
        value = self.value_at(state)
        policy = {name: float(level) for name, level in self.policy_at(state).items()}
        return Evaluation(state, policy, None if value is None else float(value))

    def _usual_point(self) -> dict[str, float]:
        """What `at` takes for names that are left out."""
        shocks = self.model.economy.shocks
        return {name: shocks[name].ar1(self.parameters).mean for name in self.shocks}

    def _check_point(self, point: Mapping[str, float]) -> None:
        """Refuses a point about which the solution knows nothing."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write tables, JSON, or with `.npz` a file that `load_solution` opens."""
        if os.fspath(path).lower().endswith(".npz"):
            from saddlepath.solvers.archive import save_solution

            save_solution(self, path)
        else:
            super().save(path)

    @abstractmethod
    def _stored(self) -> dict[str, Any]:
        """All but the three fields above, as JSON data and arrays. Part of the file format."""

    @classmethod
    @abstractmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> Self:
        """The reverse of `_stored`. `common` holds model, method and parameters."""
