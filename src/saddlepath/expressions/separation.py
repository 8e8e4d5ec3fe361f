"""Conditional expectations as sums of products, for the methods that tabulate them.

E_t F(today, tomorrow) is rewritten as sum_j a_j(today) W_j. Each W_j = E_t b_j(tomorrow) depends
only on tomorrow's states, which are chosen today, and on today's shocks.
"""

from __future__ import annotations

from collections.abc import Container

from saddlepath.errors import InputError, Place
from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    fold,
    known_at,
    make,
    rebuild,
    shifted,
    sym,
    symbols,
)
from saddlepath.text import Text

_MAX_PRODUCTS = 200
# Products of what is known today and what is a function of tomorrow's node.
_Products = list[tuple[Expr, Expr]]


def expectation_symbol(j: int) -> Expr:
    return sym(f"expectation {j}")


class Separation:
    """`integrands` gathers the b_j, dated as tomorrow sees them. One may hold an earlier W_j."""

    def __init__(
        self, dated: Container[str], following: Container[Expr], method: str, place: Place | None
    ) -> None:
        """`following` are tomorrow's states, as today's symbols."""
        self._dated, self._following, self._method, self._place = dated, following, method, place
        self.integrands: list[Expr] = []

    def expected(self, root: Expr) -> Expr:
        """Today's expectation of an expression, in terms of each `expectation_symbol`."""

        def visit(node: Expr, args: list[Expr]) -> Expr:
            return self._sum(args[0]) if node.op == "E" and not node.shift else rebuild(node, args)

        root = fold([root], visit)[root]
        return self._sum(root) if known_at(root) else root

    def _sum(self, root: Expr) -> Expr:
        groups: dict[Expr, Expr] = {}
        total = ZERO
        for today, later in self._products(root):
            if known_at(later):
                groups[today] = groups.get(today, ZERO) + later
            else:
                total += today * later
        for today, later in groups.items():
            b = self.expected(shifted(later, -1, self._dated))
            self.integrands += [] if b in self.integrands else [b]
            total += today * expectation_symbol(self.integrands.index(b))
        return total

    def _is_dated(self, symbol: Expr) -> bool:
        return symbol.name in self._dated or symbol.name.startswith("expectation ")

    def _products(self, root: Expr) -> _Products:
        dated = [s for s in symbols(root) if self._is_dated(s)]
        if all(s.shift > 0 or s in self._following for s in dated):
            return [(ONE, root)]
        if not known_at(root):
            return [(root, ONE)]
        first, last = self._products(root.args[0]), self._products(root.args[-1])
        if len(first) * len(last) <= _MAX_PRODUCTS:
            (a, b), (c, d) = first[0], last[0]
            match root.op:
                case "+":
                    return first + last
                case "-" | "neg":
                    return (first if root.op == "-" else []) + [(a, -b) for a, b in last]
                case "*":
                    return [(a * c, b * d) for a, b in first for c, d in last]
                case "/" if len(last) == 1:
                    return [(a / c, b / d) for a, b in first]
                case "^" if len(first) == 1 and not self._varies(root.args[1]):
                    return [(a ** root.args[1], b ** root.args[1])]
                case "^" if root.args[1].op == "num" and root.args[1].value == 2:
                    return [(a * c, b * d) for a, b in first for c, d in first]
                case "log" if len(first) == 1:
                    return [(make("log", a), ONE), (ONE, make("log", b))]
                case "exp" if all(a is ONE or not known_at(b) for a, b in first):
                    now = sum((a * b for a, b in first if a is not ONE), ZERO)
                    later = sum((b for a, b in first if a is ONE), ZERO)
                    return [(make("exp", now), make("exp", later))]
        raise InputError(
            Text(
                "{method} cannot split {root} into what is known today and what is expected.",
                method=self._method,
                root=root,
            ),
            self._place,
            remedy=Text("Write it as sums and products of the two, or use linear."),
        )

    def _varies(self, root: Expr) -> bool:
        return any(map(self._is_dated, symbols(root)))
