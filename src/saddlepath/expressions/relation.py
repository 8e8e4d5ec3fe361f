"""An equation or an inequality between two expressions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from saddlepath.errors import Place
from saddlepath.expressions.graph import Expr


@dataclass(frozen=True)
class Relation:
    """`left op right`, where op is one of = <= >= < >."""

    left: Expr
    op: str
    right: Expr
    place: Place | None = None
    # Its name in a sentence, and a shorter one to print beside it.
    label: str = ""
    caption: str = ""
    # The choice, if this is the first-order condition for one.
    choice: str = ""

    @property
    def residual(self) -> Expr:
        """Zero where an equation holds; positive where an inequality is slack."""
        return self.right - self.left if self.op[0] == "<" else self.left - self.right

    def map(self, change: Callable[[Expr], Expr]) -> Relation:
        """With the same change made to both sides."""
        return replace(self, left=change(self.left), right=change(self.right))

    def __str__(self) -> str:
        return f"{self.left} {self.op} {self.right}"
