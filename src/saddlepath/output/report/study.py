"""What a report is about: the model, the choices made for it, and each solution, found once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any, TypeVar

from saddlepath.errors import SaddlepathError, SolutionError, warn
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import NotLocal, obstacle
from saddlepath.output.derivation.derive import derive
from saddlepath.output.derivation.result import Derivation
from saddlepath.solvers.methods import LOCAL, default_method, local_method, solve
from saddlepath.solvers.perturbation.solution import LinearSolution
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.tabulation import spread
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.data.dataset import Dataset

T = TypeVar("T")
# A method that is there only for comparison must not keep the reader waiting.
_RIVAL_NODES, _RIVAL_SHOCKS, _RIVAL_INPUTS = 60, 2, 30


@dataclass(eq=False)
class Study:
    model: Model
    data: Dataset | None = None
    # The user's choice, if any.
    method: str | None = None
    guess: str | None = None
    # Keywords of `compare`.
    measuring: Mapping[str, Any] = field(default_factory=dict)
    # The data as the user named them, for estimation, and their options.
    sources: Sequence[Any] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    # Why each method that was tried does not apply.
    left_out: dict[str, str] = field(default_factory=dict)
    # The headline results, as the sections find them.
    found: dict[str, Any] = field(default_factory=dict)
    _outcomes: dict[str, Any] = field(default_factory=dict)

    @property
    def economy(self) -> Economy:
        return self.model.economy

    def _once(self, key: str, find: Callable[[], T]) -> T:
        """A failure is remembered too."""
        if key not in self._outcomes:
            try:
                self._outcomes[key] = find()
            except SaddlepathError as error:
                self._outcomes[key] = error
        if isinstance(self._outcomes[key], SaddlepathError):
            raise self._outcomes[key]
        return self._outcomes[key]

    @property
    def derivation(self) -> Derivation:
        return self._once("derivation", lambda: derive(self.model))

    def solved(self, method: str) -> Solution:
        return self._once(method, lambda: solve(self.model, method))

    @cached_property
    def main_method(self) -> str:
        same = self.method == "linear" and self.economy.aggregate_shocks
        return self.method if self.method and not same else default_method(self.model)

    @property
    def main(self) -> Solution:
        return self.solved(self.main_method)

    @property
    def linear(self) -> LinearSolution | None:
        """None if there is nothing to linearise, and a global method answers instead."""
        optional = self.main_method not in LOCAL
        if optional and (obstacle(self.economy) or self.derivation.steady_state is None):
            return None
        try:
            return self.solved("linear")  # type: ignore[return-value]
        except NotLocal as error:
            if not optional:
                raise
            self.left_out["linear"] = error.summary
            return None

    @property
    def moving(self) -> Solution:
        """What `irf`, `moments` and `compare` would use."""
        if self.method or not self.linear:
            return self.main
        return self.solved(local_method(self.model))

    @property
    def risky(self) -> bool:
        shocks = self.economy.shocks.values()
        return any(shock.ar1(self.main.parameters).sigma > 0 for shock in shocks)

    def rivals(self) -> list[Solution]:
        """The other methods that apply, and are quick."""
        found: list[Solution | None] = [linear := self.linear]
        if linear and len(linear.states) + len(linear.shocks) <= _RIVAL_INPUTS:
            found.append(self._rival("second-order", self.model))
        small = linear and len(linear.states) == 1 and len(linear.shocks) <= _RIVAL_SHOCKS
        wanted = self.main_method != "time-iteration" and self.method not in LOCAL
        if small and wanted and self.economy.problems:
            found.append(self._rival("time-iteration", self.coarse(_RIVAL_NODES)))
        return [solution for solution in found if solution and solution.method != self.main_method]

    def _rival(self, method: str, model: Model) -> Solution | None:
        try:
            return self._once(method, lambda: solve(model, method))
        except SaddlepathError as error:
            self.left_out[method] = error.summary
            if isinstance(error, SolutionError):
                warn(
                    Text(
                        "{method} is left out of the comparison: {summary}.",
                        method=method,
                        summary=error.summary,
                    )
                )
        return None

    def coarse(self, nodes: int) -> Model:
        """The model on some of its own grid points: about so many for one stock."""
        if (table := self.main.tabulation) is None:
            return self.model
        stocks = [x for x in table.stocks if x in self.economy.endogenous]
        each = max(5, round(nodes ** (1 / len(stocks) ** 0.5))) if stocks else 0
        if prod(len(table.axes[x]) for x in stocks) <= each ** len(stocks):
            return self.model
        return self.model.with_grid(
            **{x: table.axes[x][spread(len(table.axes[x]), each)] for x in stocks}
        )
