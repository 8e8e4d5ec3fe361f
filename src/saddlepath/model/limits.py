"""Formulas at the parameter values where they divide by zero, such as CRRA utility at sigma = 1.

Where a divisor d(p) is zero, l'Hôpital's rule in the parameter p gives

    N/d -> N'/d'                 c^(1 - sigma)/(1 - sigma) becomes log(c)
    X^(N/d) -> exp(N X'/d')      a CES or Epstein-Zin aggregator becomes Cobb-Douglas

The first drops N/d at the limit itself. That is a constant added to utility, so it changes no
choice. The second needs X = 1 at the limit. Anything else stays as written, and is refused.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import chain_rule, derivative
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import (
    ARITHMETIC,
    ONE,
    ZERO,
    Expr,
    certain,
    divisors,
    factors,
    fold,
    make,
    num,
    rebuild,
    size,
    substitute,
    symbols,
    walk,
)
from saddlepath.model.economy import Economy
from saddlepath.model.problem import Problem, or_stop
from saddlepath.text import Caveat, Text

# A range of values may pass 1 with a rounding error.
_ZERO = 1e-12
_AT_SIMPLE_POINTS = {("exp", ZERO): ONE, ("log", ONE): ZERO, ("E", ZERO): ZERO, ("E", ONE): ONE}


def zeros_in(economy: Economy, parameters: Mapping[str, float]) -> frozenset[Expr]:
    """The expressions of parameters that are zero, if a divisor is among them."""

    def vanishes(node: Expr) -> bool:
        known = all(s.name in parameters for s in symbols(node))
        return known and abs(evaluate(node, parameters)) < _ZERO

    below, constants = _constants(economy)
    if not (poles := symbols(*filter(vanishes, below))):
        return frozenset()
    return frozenset(x for x in constants if not {*poles}.isdisjoint(symbols(x)) and vanishes(x))


def refuse_zero_divisors(economy: Economy) -> None:
    """Where no limit was taken. It would otherwise show only as a problem with no solution."""
    for divisor in divisors(*economy.problem_expressions) if economy.zeros else ():
        if divisor in economy.zeros:
            raise InputError(
                Text("the problem divides by {divisor}, which is 0.", divisor=divisor),
                economy.place("problem.maximize"),
                remedy=Text(
                    "Write the limiting form instead, such as log(c) for c^(1 - sigma)/(1 - "
                    "sigma) at sigma = 1."
                ),
            )


@lru_cache(maxsize=32)
def _constants(economy: Economy) -> tuple[list[Expr], list[Expr]]:
    """The divisors that hold only parameters, and all the expressions that do."""
    if economy.origin.dialect == "dynare":
        return [], []
    roots = [*economy.expressions, *map(economy.expand, economy.defines.values())]
    fixed: dict[Expr, bool] = fold(
        roots, lambda x, args: all(args) and x.name not in economy.dated and x.op not in ("ss", "E")
    )
    return [x for x in divisors(*roots) if fixed[x] and symbols(x)], [x for x in fixed if fixed[x]]


@lru_cache(maxsize=32)
def at_limits(economy: Economy, zeros: frozenset[Expr]) -> Economy:
    """The economy with each limit taken. `zeros` comes from `zeros_in`."""
    if not zeros:
        return economy
    limits = _Limits(economy, zeros)
    changed = _rewritten(economy, limits.taken)
    if not limits.found or limits.drops_a_choice():
        return replace(economy, general=economy, zeros=zeros)
    notes = [
        Caveat("{zero} is 0, so {old} is taken at its limit, {new}.", zero=zero, old=old, new=new)
        for old, (zero, new) in limits.found.items()
    ]
    return replace(changed, general=economy, zeros=zeros, notes=(*economy.notes, *notes[-3:]))


def _rewritten(economy: Economy, change: Callable[[Expr], Expr]) -> Economy:
    def right_hand_side(problem: Problem) -> Expr:
        going_on, stop = change(problem.going_on), problem.stop
        return or_stop(going_on, change(stop.reward), stop.flow) if stop else going_on

    return replace(
        economy,
        defines={name: change(body) for name, body in economy.defines.items()},
        aggregates={name: change(body) for name, body in economy.aggregates.items()},
        population=economy.population and economy.population.map(change),
        targets={name: target.map(change) for name, target in economy.targets.items()},
        equations=tuple(equation.map(change) for equation in economy.equations),
        problems=tuple(
            replace(
                problem,
                right_hand_side=right_hand_side(problem),
                constraints=tuple(relation.map(change) for relation in problem.constraints),
                terminal=change(problem.terminal),
            )
            for problem in economy.problems
        ),
    )


class _Limits:
    def __init__(self, economy: Economy, zeros: Collection[Expr]) -> None:
        self._economy, self._zeros = economy, zeros
        # Each formula that was replaced, with its divisor and its limit.
        self.found: dict[Expr, tuple[Expr, Expr]] = {}
        # What each quotient's numerator is at the limit.
        self._dropped: dict[Expr, Expr] = {}
        draw = random.Random(0).uniform
        self._point: dict[object, float] = defaultdict(lambda: draw(0.3, 0.7))

    def taken(self, root: Expr) -> Expr:
        """From the inside outwards. A product is taken whole, so that 1/(1 - s)*c^(1 - s) works."""
        nodes = walk([root])
        whole = {
            root,
            *(x for node in nodes if node.op not in ("*", "/", "neg") for x in node.args),
        }

        def visit(written: Expr, args: list[Expr]) -> Expr:
            node = rebuild(written, args)
            if written.op in ("+", "-") and node is not written:
                # The constant in c^(1 - s)/(1 - s) - 1/(1 - s).
                return ARITHMETIC[node.op](*(ZERO if self._is_pole(x) else x for x in args))
            if written.op == "^":
                found = self._power(*args)
            else:
                found = self._quotient(node) if written in whole else None
            if found is None:
                return node
            self.found[node] = found
            return found[1]

        return fold([root], visit)[root]

    def _is_pole(self, term: Expr) -> bool:
        varies = any(s.name in self._economy.dated for s in symbols(term))
        return not varies and self._split(term) is not None

    def _split(self, product: Expr) -> tuple[Expr, Expr] | None:
        """The rest of a product, and its one divisor that is zero."""
        found, sign = factors(product), ONE
        while signed := next((part for part in found if part[1].op == "neg"), None):
            found.remove(signed)
            found += [(signed[0] * power, x) for power, x in factors(signed[1].args[0])]
            sign = -sign
        parts = [
            (-power, x.args[0]) if x.op == "^" and x.args[1] is num(-1) else (power, x)
            for power, x in found
        ]
        poles = [(p, x) for p, x in parts if p < 0 and self._economy.expand(x) in self._zeros]
        if len(poles) != 1:
            return None
        parts.remove(poles[0])
        above, below = (math.prod((x for p, x in parts if p == s), start=ONE) for s in (1, -1))
        return sign * above / below, self._economy.expand(poles[0][1])

    def _quotient(self, product: Expr) -> tuple[Expr, Expr] | None:
        if (split := self._split(product)) is None:
            return None
        rest, divisor = self._written_out(split[0]), split[1]
        left = self._at_limit(rest)
        powers = any(node.op == "^" and node.args[1] in self._zeros for node in walk([rest]))
        if not (powers or self._equals(left, 0)) or not (slope := self._slope(rest, divisor)):
            return None
        self._dropped[product] = left
        return divisor, slope

    def _power(self, base: Expr, exponent: Expr) -> tuple[Expr, Expr] | None:
        if (split := self._split(exponent)) is None:
            return None
        base = self._written_out(base)
        if self._equals(self._at_limit(base), 1) and (slope := self._slope(base, split[1])):
            return split[1], make("exp", split[0] * slope)
        return None

    def _written_out(self, root: Expr) -> Expr:
        return self.taken(full) if (full := self._economy.expand(root)) is not root else root

    def _slope(self, root: Expr, divisor: Expr) -> Expr | None:
        """root'/divisor' at the limit, if all that vanishes in `root` does so with the divisor."""
        from saddlepath.expressions.algebra import tidy

        parameter = symbols(divisor)[0]
        zeros = [x for x in walk([root]) if x in self._zeros and parameter in symbols(x)]
        rate = derivative(divisor, parameter)
        if not zeros or self._equals(self._at_limit(rate), 0):
            return None
        slope = self._at_limit(fold([root], chain_rule, {parameter: 1 / rate, divisor: ONE})[root])
        if any(node.op == "/" and node.args[1] is ZERO for node in walk([slope])):
            return None
        return min(slope, tidy(slope, self._economy.dated), key=size) if size(slope) > 4 else slope

    def _at_limit(self, root: Expr) -> Expr:
        def visit(node: Expr, args: list[Expr]) -> Expr:
            if tuple(args) == node.args or not args:
                return node
            if node.op == "^" and args[0] is ONE:
                return ONE
            if node.op in ARITHMETIC:
                return ARITHMETIC[node.op](*args)
            return _AT_SIMPLE_POINTS.get((node.op, args[0])) or rebuild(node, args)

        return fold([root], visit, dict.fromkeys(self._zeros, ZERO))[root]

    def _level(self, root: Expr, moved: Collection[str] = ()) -> float:
        """At a random point, where an expression that is not constant shows it."""
        leaves = [node for node in walk([root]) if node.op in ("sym", "ss", "mean")]
        point = {x: self._point[x, x.name in moved] for x in leaves}
        return float(evaluate(certain(root), point))

    def _equals(self, root: Expr, level: float) -> bool:
        return abs(self._level(root) - level) < _ZERO

    def drops_a_choice(self) -> bool:
        """Whether what was dropped from a return depends on a choice, so that it has no limit."""
        economy = self._economy
        for problem in economy.problems:
            versions = []
            for parts in (self._dropped, dict.fromkeys(self._dropped, ZERO)):
                changed = _rewritten(economy, lambda x, parts=parts: substitute(x, parts))  # type: ignore[misc]
                versions.append(changed.expand(substitute(problem.reward, parts)))
            gap = versions[0] - versions[1]
            if abs(self._level(gap) - self._level(gap, problem.choices)) > 1e-9:
                return True
        return False
