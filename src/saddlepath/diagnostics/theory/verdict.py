"""The outcome of guess and verify, as users see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.checks import look_up
from saddlepath.model import Model
from saddlepath.results import Result, Table
from saddlepath.results.wording import described
from saddlepath.solvers.tabulation import spread

# The largest residual, as a share of the value, that rounding and the search can explain.
TOLERANCE = 1e-9
_SHOWN = 11


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Guess(Result):
    """`guess["B"]` reads a coefficient: with a finite horizon, an array over the periods."""

    model: Model
    form: str
    # If the form fails, those that fit best.
    coefficients: Mapping[str, Any]
    # The largest |T V - V|, as a share of the value, and the state at which it is.
    residual: float
    worst: Mapping[str, float]
    # For a figure: "value" and each choice at the `levels` of `stock`, with the rest `held`.
    stock: str | None
    levels: np.ndarray
    held: Mapping[str, float]
    guessed: Mapping[str, np.ndarray]
    # Empty, and `method` None, if there is no numerical solution.
    numerical: Mapping[str, np.ndarray]
    method: str | None
    notes: Sequence[str]

    _figures = "values.of_guess"

    @property
    def verified(self) -> bool:
        return bool(self.residual <= TOLERANCE)

    @property
    def verdict(self) -> str:
        if self.verified:
            return (
                "The form solves the Bellman equation: the largest residual is "
                f"{self.residual:.1e} of the value, at states not used to find the coefficients."
            )
        where = described(self.worst)
        return (
            "The form FAILS: the best coefficients found leave a residual of "
            f"{self.residual:.1e} of the value{f', at {where}' * bool(where)}."
        )

    def __getitem__(self, name: str) -> Any:
        return look_up(name, self.coefficients, "coefficient")

    def tables(self) -> list[Table]:
        title, note = f"{self.model.name}: V = {self.form}", "\n".join([self.verdict, *self.notes])
        names, numbers = list(self.coefficients), np.array([*self.coefficients.values()])
        if numbers.ndim == 2:
            rows = [[int(t) + 1, *numbers[:, t]] for t in spread(numbers.shape[1], 2 * _SHOWN)]
            found = Table(title, ["t", *names], rows, note, ".10g")
        else:
            heading = (
                ("coefficient", "value" if self.verified else "best fit") if names else ("", "")
            )
            found = Table(title, heading, list(self.coefficients.items()), note, ".10g")
        return [found, self._comparison(_SHOWN, ["value", *self.model.economy.states])]

    def _full_tables(self) -> list[Table]:
        return [self._comparison(len(self.levels), list(self.guessed))]

    def _comparison(self, most: int, names: list[str]) -> Table:
        stock = f"{self.stock}(-1)" if self.stock in self.model.economy.states else self.stock
        columns = {stock or "": self.levels}
        for name in names:
            columns[f"{name}: form"] = self.guessed[name]
            if name in self.numerical:
                columns[f"{name}: {self.method}"] = self.numerical[name]
        rows = [[float(x[i]) for x in columns.values()] for i in spread(len(self.levels), most)]
        held = described(self.held)
        note = f"In levels{f', at {held}' * bool(held)}. The form's choice is the best under it."
        return Table(
            "Beside the numerical solution" if self.numerical else "Values",
            list(columns),
            rows,
            note,
            ".7g",
        )

    def _document(self) -> dict[str, Any]:
        names = ["form", "verified", "verdict", "coefficients", "residual", "worst", "stock"]
        names += ["levels", "held", "guessed", "method", "numerical", "notes"]
        return {"model": self.model.name, **{name: getattr(self, name) for name in names}}
