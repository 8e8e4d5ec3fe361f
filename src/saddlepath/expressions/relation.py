"""An equation or an inequality between two expressions."""

from __future__ import annotations

from dataclasses import dataclass

from saddlepath.errors import Place
from saddlepath.expressions.graph import Expr


@dataclass(frozen=True)
class Relation:
    """`left op right`, where op is one of = <= >= < >."""

    left: Expr
    op: str
    right: Expr
    place: Place | None = None
    label: str = ""

    @property
    def residual(self) -> Expr:
        """Zero where an equation holds; positive where an inequality is slack."""
        return self.right - self.left if self.op[0] == "<" else self.left - self.right

    def __str__(self) -> str:
        return f"{self.left} {self.op} {self.right}"
