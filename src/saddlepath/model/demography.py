"""Who lives: how agents enter a population, and how they leave it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from saddlepath.expressions.graph import ONE, ZERO, Expr


@dataclass(frozen=True, eq=False)
class Demography:
    """This period's mass is the entrants, and last period's survivors over 1 + `growth`."""

    # An entrant's stocks.
    start: Mapping[str, Expr]
    # The probability of being there next period.
    survive: Expr = ONE
    # None is the mass that keeps the population at 1.
    entrants: Expr | None = None
    growth: Expr = ZERO
    # The aggregates that are written entrant(x), and so are means over the entrants.
    entrant_means: tuple[str, ...] = ()

    @property
    def expressions(self) -> list[Expr]:
        return [self.survive, self.growth, self.entrants or ONE, *self.start.values()]

    def map(self, change: Callable[[Expr], Expr]) -> Demography:
        return replace(
            self,
            start={name: change(level) for name, level in self.start.items()},
            survive=change(self.survive),
            entrants=self.entrants and change(self.entrants),
            growth=change(self.growth),
        )
