"""A normal form for steady-state equations: sums of terms c * b1^e1 * b2^e2 * ...

The coefficients c hold no unknown. A base b is an unknown, or something that cannot be taken
apart, such as a sum or a max. What sets this apart from general algebra is that it knows which
bases are positive, so that (k/n)^a splits into k^a n^-a, and u'(c) cancels from an Euler equation.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from saddlepath.expressions.graph import KINKS, ONE, ZERO, Expr, fold, is_integer, make, num, walk
from saddlepath.solvers.steady_state.constants import Constants

Monomial = tuple[tuple[Expr, Expr], ...]
Signomial = dict[Monomial, Expr]

MINUS_ONE = num(-1)
_MAX_TERMS = 60


def constant(value: Expr) -> Signomial:
    return {} if value is ZERO else {(): value}


def _is_constant(f: Signomial) -> bool:
    return all(not monomial for monomial in f)


def has_kink(root: Expr) -> bool:
    return any(node.op in KINKS for node in walk([root]))


class Ring:
    """Signomials in `unknowns`, given that the expressions in `positive` are positive."""

    def __init__(self, unknowns: Collection[Expr], positive: Iterable[Expr]) -> None:
        self.constants = Constants(unknowns)
        self.positive: set[Expr] = set()
        # The number of terms handled so far: a measure of time that is the same on every run.
        self.work = 0
        self._nonzero: set[Expr] = set()
        self._rank = {x: i for i, x in enumerate(unknowns)}
        self._sums: dict[Expr, Signomial] = {}
        self._done: dict[Expr, Signomial] = {}
        self._unknowns = set(unknowns)
        self.positive.update(x for x in positive if x in self._unknowns)

    def of(self, root: Expr) -> Signomial:
        self._done |= fold([root], self._visit, self._done)
        return self._done[root]

    def expr(self, f: Signomial) -> Expr:
        return sum(self.terms(f), ZERO)

    def terms(self, f: Signomial) -> list[Expr]:
        found = []
        for monomial in sorted(f, key=lambda m: [self._order(x) for pair in m for x in pair]):
            term = f[monomial]
            for base, exponent in monomial:
                term *= make("exp", exponent * base.args[0]) if base.op == "exp" else base**exponent
            found.append(term)
        return found

    def nonzero(self, base: Expr) -> bool:
        return base in self._nonzero or base in self.positive

    def equation(self, f: Signomial) -> Signomial:
        """An equivalent f = 0: multiplied out, with no denominator and no needless factor."""
        f = self._flat(self._without_common(f))
        lowest: dict[Expr, float] = {}
        for base, exponent in (pair for monomial in f for pair in monomial):
            if is_integer(exponent) and exponent.value < lowest.get(base, 0):
                lowest[base] = exponent.value
        clearing = self._monomial((base, num(-power)) for base, power in lowest.items())
        return self._without_common(self._flat(self._scaled(f, clearing, ONE)))

    def add(self, f: Signomial, g: Signomial, sign: str = "+") -> Signomial:
        total = dict(self._flat(f))
        for monomial, coefficient in self._flat(g).items():
            self._collect(total, monomial, coefficient, sign)
        return total

    def times(self, f: Signomial, g: Signomial) -> Signomial:
        """Sums stay in their brackets, where they may yet cancel against a denominator."""
        if not f or not g:
            return {}
        if _is_constant(f) or _is_constant(g):
            f, g = (g, f) if _is_constant(f) else (f, g)
            return self._scaled(f, (), g[()])
        return self._scaled(dict([self._single(f)]), *self._single(g))

    def power(self, f: Signomial, exponent: Expr) -> Signomial:
        apply = self.constants.apply
        if exponent is ONE:
            return f
        monomial, coefficient = self._single(f) if f else ((), ZERO)
        if is_integer(exponent):
            self._nonzero.update(base for base, _ in monomial if exponent.value < 0)
        elif signed := tuple(pair for pair in monomial if pair[0] not in self.positive):
            # Only their product with the coefficient is known to be positive.
            inside = ONE if coefficient.value > 0 else coefficient
            base = self.expr({signed: inside})
            if not has_kink(base):
                self.positive.add(base)
            monomial = (*(pair for pair in monomial if pair not in signed), (base, ONE))
            coefficient = apply("/", coefficient, inside)
        powers = [(base, apply("*", old, exponent)) for base, old in monomial]
        if coefficient is not ONE and self.constants.unknowns(exponent):
            self.positive.add(coefficient)
            return {self._monomial([*powers, (coefficient, exponent)]): ONE}
        coefficient = ONE if coefficient is ONE else apply("^", coefficient, exponent)
        return {} if coefficient is ZERO else {self._monomial(powers): coefficient}

    def exp(self, f: Signomial) -> Signomial:
        product, f = constant(ONE), self._flat(f)
        # exp(d - dbar) stays whole: either factor alone may overflow.
        if () in f and len(f) == 2:
            self.positive.add(base := make("exp", self.expr(f)))
            return {((base, ONE),): ONE}
        for monomial, coefficient in f.items():
            inner = self.expr({monomial: ONE})
            if not monomial:
                factor = constant(self.constants.apply("exp", coefficient))
            elif inner.op == "log":
                factor = self.power(self.of(inner.args[0]), coefficient)
            else:
                self.positive.add(base := make("exp", inner))
                factor = {((base, coefficient),): ONE}
            product = self.times(product, factor)
        return product

    def log(self, f: Signomial) -> Signomial:
        monomial, coefficient = self._single(f) if f else ((), ZERO)
        if any(base not in self.positive for base, _ in monomial):
            return {((make("log", self.expr(f)), ONE),): ONE}
        total = constant(self.constants.apply("log", coefficient))
        for base, exponent in monomial:
            if base.op == "exp":
                inner = self.of(base.args[0])
            elif self.constants.unknowns(base):
                inner = {((make("log", base), ONE),): ONE}
            else:
                inner = constant(self.constants.apply("log", base))
            total = self.add(total, self.times(self.of(exponent), inner))
        return total

    def _visit(self, node: Expr, args: list[Signomial]) -> Signomial:
        if not args:
            if node in self._unknowns:
                return {((node, ONE),): ONE}
            return constant(self.constants.simplest(node))
        if all(map(_is_constant, args)):
            return constant(self.constants.apply(node.op, *(f.get((), ZERO) for f in args)))
        match node.op:
            case "+" | "-":
                return self.add(args[0], args[1], node.op)
            case "neg":
                return self._scaled(args[0], (), MINUS_ONE)
            case "*":
                return self.times(*args)
            case "/":
                return self.times(args[0], self.power(args[1], MINUS_ONE))
            case "^":
                return self.power(args[0], self.constants.simplest(self.expr(args[1])))
            case "sqrt":
                return self.power(args[0], num(0.5))
            case "exp":
                return self.exp(args[0])
            case "log":
                return self.log(args[0])
        return {((make(node.op, *map(self.expr, args)), ONE),): ONE}

    def _order(self, node: Expr) -> int:
        return self._rank.setdefault(node, len(self._rank))

    def _monomial(self, pairs: Iterable[tuple[Expr, Expr]]) -> Monomial:
        powers: dict[Expr, Expr] = {}
        for base, new in pairs:
            powers[base] = self.constants.apply("+", powers[base], new) if base in powers else new
        return tuple((b, powers[b]) for b in sorted(powers, key=self._order) if powers[b] != ZERO)

    def _collect(self, f: Signomial, monomial: Monomial, value: Expr, sign: str = "+") -> None:
        self.work += 1
        if monomial in f or sign == "-":
            value = self.constants.apply(sign, f.pop(monomial, ZERO), value)
        if value is not ZERO:
            f[monomial] = value

    def _scaled(self, f: Signomial, monomial: Monomial, coefficient: Expr) -> Signomial:
        product: Signomial = {}
        for other, value in f.items():
            if coefficient is not ONE:
                value = self.constants.apply("*", coefficient, value)
            self._collect(
                product, self._monomial((*other, *monomial)) if monomial else other, value
            )
        return product

    def _split(self, f: Signomial, only_nonzero: bool) -> tuple[Monomial, Signomial]:
        """The factors that every term has, and the rest."""
        common = tuple(
            pair
            for pair in next(iter(f), ())
            if all(pair in m for m in f) and (self.nonzero(pair[0]) or not only_nonzero)
        )
        return common, {tuple(pair for pair in m if pair not in common): c for m, c in f.items()}

    def _without_common(self, f: Signomial) -> Signomial:
        return self._split(f, only_nonzero=True)[1]

    def _single(self, f: Signomial) -> tuple[Monomial, Expr]:
        """As one term, in which a sum is a base."""
        if len(f) == 1:
            return next(iter(f.items()))
        common, rest = self._split(f, only_nonzero=False)
        self._sums[base := self.expr(rest)] = rest
        return self._monomial([*common, (base, ONE)]), ONE

    def _flat(self, f: Signomial) -> Signomial:
        """With brackets multiplied out, as far as the number of terms stays moderate."""
        total: Signomial = {}
        waiting = list(f.items())
        while waiting:
            monomial, coefficient = waiting.pop()
            bracket = next((b for b, e in monomial if e is ONE and b in self._sums), None)
            if bracket is None or len(total) + len(waiting) > _MAX_TERMS:
                self._collect(total, monomial, coefficient)
            else:
                rest = tuple(pair for pair in monomial if pair[0] is not bracket)
                waiting += self._scaled(self._sums[bracket], rest, coefficient).items()
        return total
