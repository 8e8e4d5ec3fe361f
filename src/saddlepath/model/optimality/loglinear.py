"""An equation to the first order about the steady state, with symbolic coefficients.

A variable in logs has x = ss(x) (1 + x̂), so its coefficient is ss(x) times the slope. An equation
between products is also divided by its steady-state value, which turns its coefficients into
elasticities, as taking logs of both sides would. Products are differentiated as on paper: the
elasticity of a b^e is that of a, plus e times that of b.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import dataclass

from saddlepath.expressions.algebra import terms, tidy
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    factors,
    fold,
    make,
    num,
    rebuild,
    size,
    sym,
    symbols,
)
from saddlepath.expressions.relation import Relation

# Pairs of a coefficient and the dated variable whose deviation it multiplies.
Side = list[tuple[Expr, Expr]]

# Larger expressions are past reading, and get the plain derivative.
_MAX_SIZE = 300


@dataclass(frozen=True)
class Linearised:
    """`scale` is the number by which the original equation was divided."""

    left: Side
    right: Side
    scale: float


@dataclass(frozen=True)
class Lineariser:
    dated: Container[str]
    logged: Container[str]
    # The shocks whose mean is 0 by construction.
    zero: Container[str]
    # An expression's value at the steady state.
    value: Callable[[Expr], float]

    def __call__(self, equation: Relation) -> Linearised:
        left, right = equation.left, equation.right
        if not self._relative(left, right):
            return Linearised(self._side(left, None), self._side(right, None), 1.0)
        return Linearised(self._side(left, right), self._side(right, left), self.value(left))

    def _relative(self, *sides: Expr) -> bool:
        """Whether logs would be taken on paper: of a product, and not of a multiple of a sum."""
        single = [side for side in sides if len(terms(side)) == 1 or not self._varying(side)]
        products = [side for side in single if not self._is_scaled_sum(side)]
        return (
            any(len(single) == 2 or side.args for side in products if self._varying(side))
            and any(s.name in self.logged for s in symbols(*sides))
            and all(map(self._nonzero, sides))
            and abs(self.value(sides[0]) / self.value(sides[1]) - 1) < 1e-9
        )

    def _is_scaled_sum(self, side: Expr) -> bool:
        parts = [
            pair for _, term in terms(side) for pair in factors(term) if self._varying(pair[1])
        ]
        return len(parts) == 1 and parts[0][0] > 0 and len(terms(parts[0][1])) > 1

    def _side(self, side: Expr, other: Expr | None) -> Side:
        """Relative to its own value if there is an `other` side, which has the same value."""
        found = []
        for x in self._varying(side):
            if other is None:
                coefficient = self._at_rest(self._change(side, x))
            else:
                parts = self._elasticities(side, x) or [self._change(side, x) / side]
                choices = ((self._at_rest(p), self._at_rest(p * side / other)) for p in parts)
                coefficient = tidy(sum((min(pair, key=size) for pair in choices), ZERO), self.dated)
            found += [(coefficient, x)] if coefficient is not ZERO else []
        return found

    def _change(self, root: Expr, x: Expr) -> Expr:
        """The response of `root` to a unit deviation of x."""
        total = ZERO
        for sign, term in terms(root):
            if parts := self._elasticities(term, x):
                total += sign * term * sum(parts, ZERO)
            else:
                total += sign * derivative(term, x) * (x if x.name in self.logged else ONE)
        return total

    def _elasticities(self, product: Expr, x: Expr) -> list[Expr]:
        """Each factor's part in the product's relative change. None if they cannot be used."""
        if len(terms(product)) > 1 or not product.args or size(product) > _MAX_SIZE:
            return []
        parts = []
        for power, factor in factors(terms(product)[0][1]):
            base, exponent = factor.args if factor.op == "^" else (factor, ONE)
            if x not in symbols(factor):
                continue
            if base is product or x in symbols(exponent) or not self._nonzero(base):
                return []
            parts.append(num(power) * exponent * self._change(base, x) / base)
        return parts

    def _varying(self, root: Expr) -> list[Expr]:
        return [s for s in symbols(root) if s.name in self.dated]

    def _nonzero(self, root: Expr) -> bool:
        """By more than the rounding error of its terms."""
        scale = sum(abs(self.value(term)) for _, term in terms(root))
        return 1e-9 * scale < abs(self.value(root)) < 1e300

    def _at_rest(self, root: Expr) -> Expr:
        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "sym" and node.name in self.dated:
                return ZERO if node.name in self.zero else make("ss", sym(node.name))
            return args[0] if node.op == "ss" else rebuild(node, args)

        return tidy(fold([root], visit, inside=True)[root], self.dated)
