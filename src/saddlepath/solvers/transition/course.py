"""A path as it is lived: each plan is followed until the next news. Also its report to the user."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from saddlepath.expressions.graph import Expr, sym
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.experiment import switch
from saddlepath.solvers.transition.equations import GAP_SIZE, MULTIPLIER_SIZE, Equations
from saddlepath.solvers.transition.result import Transition
from saddlepath.solvers.transition.stack import Stack


class ExpectedPath(NamedTuple):
    """The path that everybody expects, from `offset` periods after the first."""

    stack: Stack
    X: np.ndarray
    offset: int = 0


@dataclass(frozen=True, eq=False)
class Course:
    plans: Sequence[ExpectedPath]
    # The steady state at its end. Empty if there is none.
    steady: Mapping[str, float]
    notes: Sequence[str] = ()

    @property
    def equations(self) -> Equations:
        return self.plans[0].stack.equations

    @property
    def periods(self) -> int:
        return self.plans[-1].offset + self.plans[-1].stack.periods

    def series(self, roots: Sequence[Expr]) -> np.ndarray:
        """A row for each expression. Its leads are what was expected in each period."""
        roots, found = [*map(self.equations.expand, roots)], np.empty((len(roots), self.periods))
        for stack, X, offset in self.plans:
            found[:, offset : offset + stack.periods] = np.array(stack.series(X, roots))[
                :, : self.periods - offset
            ]
        return found

    def noted(self, *notes: str) -> Course:
        return replace(self, notes=(*self.notes, *notes))

    def transition(self, model: Model, periods: range, **fields: Any) -> Transition:
        equations, economy, wanted = self.equations, self.equations.economy, len(periods)
        names = (*economy.reported, *economy.shocks)
        every = (*names, *equations.multipliers)
        series = dict(zip(every, self.series([*map(sym, every)]), strict=True))
        binding = {name: self.series([switch(name)])[0] > 0 for name in equations.regimes}
        for c in equations.inequalities:
            mu, gap = self.series([sym(c.multiplier) / MULTIPLIER_SIZE, c.gap / GAP_SIZE])
            binds = binding[str(c.relation)] = (mu > gap) & (mu > 1e-13)
            series[c.multiplier] = np.where(binds, series[c.multiplier], 0.0)
            self._hold_at_bound(series, c.relation, binds, economy.choices)
        for residual, bound in economy.occasional.bounds.items():
            push, gap = abs(self.series([residual, bound.residual]))
            binds = binding[str(bound)] = (push > gap) & (push > 1e-11) & (gap < 1e-7)
            self._hold_at_bound(series, bound, binds, economy.variables)
        notes = [*self.notes, *economy.notes]
        if listed := [x for x in economy.choices if x in model.grids and x not in economy.states]:
            notes.append(
                f"The grid for {', '.join(listed)} is ignored: every choice is continuous."
            )
        return Transition(
            model=model,
            periods=periods,
            path={name: series[name][:wanted] for name in names},
            multipliers={name: series[name][:wanted] for name in equations.multipliers},
            binding={text: binds[:wanted] for text, binds in binding.items()},
            steady_state={name: self.steady[name] for name in names} if self.steady else {},
            horizon=self.periods,
            notes=notes,
            **fields,
        )

    def _hold_at_bound(
        self, series: dict[str, np.ndarray], limit: Relation, binds: np.ndarray, own: Sequence[str]
    ) -> None:
        """Rounding must not take a variable past its bound."""
        for x, bound in ((limit.left, limit.right), (limit.right, limit.left)):
            if x.op == "sym" and x.name in own and not (x.shift or self.equations.moves(bound)):
                series[x.name] = np.where(binds, self.series([bound])[0], series[x.name])
