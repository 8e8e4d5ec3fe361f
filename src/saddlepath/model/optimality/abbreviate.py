"""Derived conditions made to look as they do in a textbook.

Differentiating y = k(-1)^a n^(1 - a) gives a k(-1)^(a - 1) n^(1 - a), which everyone writes as
a y/k(-1). So wherever a named quantity shortens a product, or is a whole subexpression, it is used.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from itertools import permutations

from saddlepath.expressions.algebra import terms, tidy
from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    domain,
    factors,
    fold,
    is_integer,
    known_at,
    num,
    rebuild,
    shifted,
    size,
    sym,
    symbols,
)
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy, expand


def abbreviations(economy: Economy, defines: Mapping[str, Expr]) -> dict[Expr, Expr]:
    """Dated names and their formulas: `defines`, and constraints such as y = f(k, n)."""
    named = [(sym(name), expand(body, defines, economy.dated)) for name, body in defines.items()]
    for relation in economy.constraints:
        for name, body in ((relation.left, relation.right), (relation.right, relation.left)):
            if relation.op == "=" and name.op == "sym" and name.name in economy.choices:
                named.append((name, expand(body, defines, economy.dated)))
    dated = economy.dated
    return {
        shifted(name, lead, dated): tidy(shifted(body, lead, dated), dated)
        for name, body in named
        if domain(body) and all(s.shift <= 0 for s in symbols(economy.expand(body)))
        for lead in (0, 1)
    }


def cancelled(relation: Relation, positive: Iterable[Expr], dated: Container[str]) -> Relation:
    """Without the factors that both sides share and that cannot be zero, such as u'(c)."""
    left, right = relation.left, relation.right
    if ZERO in (left, right):
        whole = left - right
        safe = {x for base in positive for _, x in factors(base)}
        rest = [
            x
            for power, x in factors(-whole if whole.op == "neg" else whole)
            if not _known_today(x) or not (power < 0 or x in safe or _never_zero(x, dated))
        ]
        if len(rest) != 1 or len(parts := terms(rest[0])) < 2:
            return relation
        left, right = (sum((x for sign, x in parts if sign == s), ZERO) for s in (-1, 1))
    if len(terms(left)) == len(terms(right)) == 1:
        for power, x in factors(left):
            if _known_today(x) and (power < 0 or _never_zero(x, dated)):
                divided = [
                    tidy(side / x if power > 0 else side * x, dated) for side in (left, right)
                ]
                if size(divided[0]) < size(left) and size(divided[1]) <= size(right):
                    left, right = divided
    return replace(relation, left=left, right=right)


def _known_today(root: Expr) -> bool:
    return known_at(root) == 0


def _never_zero(factor: Expr, dated: Container[str]) -> bool:
    """A parameter counts: were it zero, the condition would say nothing."""
    fractional = factor.op == "^" and not is_integer(factor.args[1])
    return fractional or factor.op == "exp" or not any(s.name in dated for s in symbols(factor))


def abbreviate(root: Expr, known: Mapping[Expr, Expr], dated: Container[str]) -> Expr:
    def bases(product: Expr) -> set[Expr]:
        found = (x.args[0] if x.op == "^" else x for _, x in factors(product))
        return {x for x in found if any(s.name in dated for s in symbols(x))}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        best = rebuild(node, args)
        if node.op in ("*", "/", "^", "+", "-"):
            for name, body in known.items():
                if node is body:
                    return name
                if len(terms(node)) == len(terms(body)) == 1 and bases(body) <= bases(node):
                    best = min(best, tidy(node * name / body, dated), key=size)
        return best

    while size(shorter := fold([root], visit)[root]) < size(root):
        root = tidy(shorter, dated) if size(tidy(shorter, dated)) <= size(shorter) else shorter
    return root


def with_ratios(product: Expr, dated: Container[str]) -> Expr:
    """With x(+1)^a * y^(-a) written as (x(+1)/y)^a."""
    parts = [
        (x.args[0], power * x.args[1]) if x.op == "^" else (x, num(power))
        for power, x in factors(product)
    ]
    # The same variable is paired first, as in c(+1)/c.
    pairs = sorted(permutations(parts, 2), key=lambda p: shifted(p[1][0], 1, dated) is not p[0][0])
    ratios = []
    for later, today in pairs:
        opposite = later in parts and today in parts and tidy(later[1] + today[1]) is ZERO
        varies = any(s.name in dated for s in symbols(today[0]))
        if opposite and varies and _known_today(today[0]) and not _known_today(later[0]):
            parts = [part for part in parts if part not in (later, today)]
            ratios.append((later[0] / today[0], tidy(later[1])))
    result = ONE
    for base, exponent in (*parts, *ratios):
        if exponent is num(-1) and base.op == "/":
            result = result * base.args[1] / base.args[0]
        else:
            result = result / base if exponent is num(-1) else result * base**exponent
    return result
