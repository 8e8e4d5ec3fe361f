"""The conditions that a feasible choice meets."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from saddlepath.expressions.curvature import shapes
from saddlepath.expressions.graph import ZERO, Expr, make
from saddlepath.expressions.intervals import Interval, intervals
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.rounding import settled


class Guard(NamedTuple):
    """A choice is feasible only if `slack` is at least, above, or equal to 0."""

    slack: Expr
    op: Literal[">=", ">", "="]
    # Room for rounding, so that a constraint that holds on paper holds here.
    room: Expr = ZERO
    # The inequality that it stands for, if any.
    source: Relation | None = None

    @property
    def test(self) -> Expr:
        """Worth 1 where the guard holds."""
        if self.op == "=":
            return make("<=", make("abs", self.slack), 1000 * self.room)
        return make(self.op, self.slack, self.room if self.op == ">" else -self.room)

    @property
    def exact_test(self) -> Expr:
        """The same for a choice on a grid, with a slack that cancels taken as zero."""
        if self.op == "=":
            # The points may have been typed with no more digits than this.
            return make("==", settled(self.slack, 1e-9), ZERO)
        return make(self.op, settled(self.slack), ZERO)


def proved_concave(
    objectives: Sequence[Expr],
    guards: Sequence[Guard],
    variables: Collection[Expr],
    box: Mapping[Expr, Interval],
) -> bool:
    """Whether the objectives and the guards' slacks are concave in the variables, over `box`."""
    slacks = [guard.slack for guard in guards]
    # The proof for a guard may assume only the guards before it.
    return all(
        shapes([root], set(variables), intervals([root], box, slacks[:i]))[0].concave
        for i, root in enumerate((*slacks, *objectives))
    )
