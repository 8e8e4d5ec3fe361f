"""Cancelling and tidying: the one bridge from `Expr` to SymEngine and back.

A tidied expression equals the original wherever that is defined, but may be defined in more
places (sqrt(c)^2 becomes c). So take `graph.domain` from the original.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Container
from fractions import Fraction
from functools import reduce
from typing import Any

import symengine as se

from saddlepath.expressions.graph import (
    CONSTANTS,
    ONE,
    ZERO,
    Expr,
    fold,
    make,
    num,
    rebuild,
    size,
    symbols,
)

# SymEngine walks trees recursively, and raises integers to any power exactly.
_MAX_SIZE = 1_500
_MAX_POWER = 16


class _UndefinedError(Exception):
    """SymEngine met a division by zero or a complex number."""


def tidy(root: Expr, dated: Container[str] = ()) -> Expr:
    """With like terms collected and common factors taken out. Names not in `dated` go first."""
    if not root.args or size(root) > _MAX_SIZE:
        return root
    bridge = _Bridge(root, dated)
    try:
        return bridge.to_expr(fold([root], bridge.to_symengine)[root])
    except (_UndefinedError, OverflowError):
        return root


def terms(root: Expr) -> list[tuple[int, Expr]]:
    """The summands, each with its sign."""
    found, stack = [], [(1, root)]
    while stack:
        sign, node = stack.pop()
        if node.op in ("+", "-"):
            stack += [(sign if node.op == "+" else -sign, node.args[1]), (sign, node.args[0])]
        elif node.op == "neg" or node.value < 0:
            stack.append((-sign, -node))
        elif node is not ZERO:
            found.append((sign, node))
    return found


def _number(value: float) -> Any:
    """Integers, halves and the likes of 1/3 are exact; 0.3 stays a decimal."""
    ratio = Fraction(value).limit_denominator(12)
    exact = float(ratio) == value and abs(value) < 1e4 and ratio.denominator not in (4, 5, 8, 10)
    return se.Rational(ratio.numerator, ratio.denominator) if exact else se.RealDouble(value)


def _summands(x: Any) -> list[Any]:
    """SymEngine leaves -(a + b) in its brackets, where nothing can cancel."""
    if x.is_Mul and len(x.args) == 2 and x.args[0] == -1 and x.args[1].is_Add:
        return [-term for term in x.args[1].args]
    return list(x.args) if x.is_Add else [x]


def _powers(x: Any) -> list[tuple[Any, Any]]:
    return [f.args if f.is_Pow else (f, se.S.One) for f in (x.args if x.is_Mul else [x])]


def _product(powers: list[tuple[Any, Any]]) -> Any:
    """With exponents multiplied out, so that x^(1 - a)/x^(1 - a) is 1."""
    merged = se.Mul(*(base**exponent for base, exponent in powers))
    return se.Mul(*(base ** se.expand(exponent) for base, exponent in _powers(merged)))


def _sum(parts: list[Any]) -> Any:
    total = se.Add(*(term for part in parts for term in _summands(part)))
    if not total.is_Add:
        return total
    split = [_powers(term) for term in total.args]
    shared = [f for f in split[0] if not f[0].is_Number and all(f in term for term in split)]
    if all(term[0][0].is_Number and term[0][0].is_negative for term in split):
        return -_sum([-term for term in total.args])
    if not shared:
        return total
    rest = _sum([_product([f for f in term if f not in shared]) for term in split])
    return _product([*shared, *_powers(rest)])


def _absorbed(x: Any) -> Any:
    """rho (1/rho - 1) as 1 - rho."""
    plain = [base for base, exponent in _powers(x) if exponent == 1]
    for total, factor in itertools.product(plain, plain):
        if total.is_Add and factor.is_Symbol and 1 / factor in total.args:
            return x / total / factor * se.Add(*(term * factor for term in total.args))
    return x


class _Bridge:
    """SymEngine forgets the order of terms: it is restored from that of the names in `root`."""

    def __init__(self, root: Expr, dated: Container[str]) -> None:
        self._dated = dated
        self._atoms: dict[Any, Expr] = {}
        self._rank = {s: i for i, s in enumerate(symbols(root, inside=True))}

    def to_symengine(self, node: Expr, args: list[Any]) -> Any:
        match node.op:
            case "num":
                return _number(node.value)
            case "+":
                return _sum(args)
            case "-":
                return _sum([args[0], *(-term for term in _summands(args[1]))])
            case "neg":
                return -args[0]
            case "*" | "/":
                return _product([(args[0], 1), (args[1], 1 if node.op == "*" else -1)])
            case "sqrt":
                return args[0] ** se.Rational(1, 2)
            case "^" if not (args[1].is_Number and abs(args[1]) > _MAX_POWER):
                # Factors that are themselves fractional powers are positive, so they split.
                inner = _powers(args[0])
                if len(inner) > 1 and not any(e.is_Integer for _, e in inner):
                    return _product([(base, e * args[1]) for base, e in inner])
                return _product([(args[0], args[1])])
            case "exp" if args[0] == 0:
                return se.S.One
            case "log" if args[0] == 1:
                return se.S.Zero
        if args and node.op not in (*CONSTANTS, "item"):
            node = rebuild(node, [self.to_expr(arg) for arg in args])
        atom = next((a for a, known in self._atoms.items() if known is node), None)
        if atom is None:
            self._atoms[atom := se.Symbol(f"x{len(self._atoms)}")] = node
        return atom

    def to_expr(self, x: Any) -> Expr:
        if x.is_Symbol:
            return self._atoms[x]
        if x.is_Add:
            signed = [term for part in x.args for term in terms(self.to_expr(part))]
            ordered = sorted(signed, key=lambda term: self._place(term[0], term[1], len(signed)))
            return sum((sign * term for sign, term in ordered), ZERO)
        if x.is_Mul or x.is_Pow or x.is_Rational:
            return self._fraction(x)
        if not (x.is_Number and x.is_real and math.isfinite(float(x))):
            raise _UndefinedError
        # 0.36 - 1 should read as -0.64.
        short = float(f"{float(x):.12g}")
        return num(short if math.isclose(short, float(x), rel_tol=1e-15) else float(x))

    def _fraction(self, x: Any) -> Expr:
        above: list[Expr] = []
        below: list[Expr] = []
        for base, exponent in _powers(_absorbed(x)):
            if base.is_Rational and exponent == 1:
                above.append(num(int(base.p)))
                below.append(num(int(base.q)))
                continue
            inner, power = self.to_expr(base), self.to_expr(exponent)
            if power.op == "num" and power.value < 0 and power.value.is_integer():
                below.append(inner**-power)
            else:
                above.append(make("sqrt", inner) if power is num(1) / 2 else inner**power)
        top, bottom = (
            reduce(operator.mul, sorted(side, key=self._order), ONE) for side in (above, below)
        )
        return top / bottom

    def _place(self, sign: int, term: Expr, count: int) -> tuple[int, int, list[int], str]:
        """As in 1 - n and 1 + r, but r + 1 - delta."""
        kind, ranks, text = self._order(term)
        return -sign, -sign * (kind > 1) * (count > 2), ranks, text

    def _order(self, node: Expr) -> tuple[int, list[int], str]:
        """Numbers, then parameters, then variables, and sums of variables last."""
        used = symbols(node, inside=True)
        varies = any(s.name in self._dated for s in used)
        kind = 0 if not used else 1 if not varies else 3 if node.op in ("+", "-") else 2
        # Steady-state values go by the alphabet, so that equal coefficients look alike.
        ranks = [] if symbols(node) != used else sorted(self._rank[s] for s in used)
        return kind, ranks, str(node)
