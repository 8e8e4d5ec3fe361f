"""The pieces of a derivation, each held both as text and as LaTeX."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

from saddlepath.expressions.algebra import terms
from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    expectation,
    factors,
    fold,
    known_at,
    make,
    rebuild,
    substitute,
    sym,
    symbols,
)
from saddlepath.expressions.latex import RELATIONS, to_latex
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import PERIOD, Economy


@dataclass(frozen=True)
class Formula:
    """`latex` is for math mode. Equations that share a `number` are forms of one another."""

    text: str
    latex: str
    label: str = ""
    number: int | None = None

    @property
    def tag(self) -> str:
        return f"({self.number}) {self.label}".strip() if self.number else self.label

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex}$"


@dataclass(frozen=True)
class DerivationStep:
    key: str
    title: str
    formulas: Sequence[Formula]
    note: str = ""


class FormulaWriter:
    def __init__(self, economy: Economy, dated: frozenset[str]) -> None:
        self._timed = economy.horizon is not None
        self._dated = dated - {PERIOD} if self._timed else dated
        self.uncertain = bool(economy.shocks)

    def text(self, root: Expr) -> str:
        """A deviation goes by the name of its variable."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "E":
                return make(f"E_t{node.shift:+d}" if node.shift else "E_t", *args)
            return args[0] if node.op in ("hat", "tilde") else rebuild(node, args)

        root = self._with_periods(root)
        return str(fold([root], visit)[root])

    def latex(self, root: Expr) -> str:
        return to_latex(self._with_periods(root), self._dated)

    def formula(self, relation: Relation, number: int | None = None) -> Formula:
        left, right = (self.expected(side) for side in (relation.left, relation.right))
        return self.verbatim(replace(relation, left=left, right=right), number)

    def verbatim(self, relation: Relation, number: int | None = None) -> Formula:
        left, right = relation.left, relation.right
        return Formula(
            f"{self.text(left)} {relation.op} {self.text(right)}",
            f"{self.latex(left)} {RELATIONS[relation.op]} {self.latex(right)}",
            relation.caption or relation.label,
            number,
        )

    def expected(self, root: Expr) -> Expr:
        """With E_t around each term that looks ahead, and what is known today kept outside."""
        if not (self.uncertain and self._looks_ahead(root)):
            return root
        return sum((sign * self._expected_product(term) for sign, term in terms(root)), ZERO)

    def _expected_product(self, root: Expr) -> Expr:
        if not self._looks_ahead(root):
            return root
        parts = factors(root)
        known = [x for power, x in parts if power > 0 and not self._looks_ahead(x)]
        if not known:
            return expectation(root)
        above, below = (
            reduce(
                operator.mul, [x for p, x in parts if p == power and (p < 0 or x not in known)], ONE
            )
            for power in (1, -1)
        )
        return reduce(operator.mul, known) * expectation(above / below)

    def _looks_ahead(self, root: Expr) -> bool:
        return known_at(self._with_periods(root)) > 0

    def _with_periods(self, root: Expr) -> Expr:
        """t(+1) is t + 1."""
        moved = [s for s in symbols(root) if self._timed and s.name == PERIOD and s.shift]
        return substitute(root, {s: sym(PERIOD) + s.shift for s in moved})
