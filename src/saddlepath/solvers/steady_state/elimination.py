"""Closed forms: unknowns solved for one at a time, and substituted in the other equations.

An equation A b^p + B b^q = 0, in which x stands only inside b, gives b = (-B/A)^(1/(p - q)), and
so on inwards to x. A step is taken only if it loses no root: A or B cannot be zero, and b is
positive or enters linearly. What is left is put in block triangular form, for numerical search.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from saddlepath.expressions.graph import ONE, ZERO, Expr, is_integer, substitute, walk
from saddlepath.solvers.steady_state.blocks import triangular
from saddlepath.solvers.steady_state.effort import spend
from saddlepath.solvers.steady_state.signomials import MINUS_ONE, Ring, Signomial

# Past these sizes a closed form is slower, and less accurate, than a numerical search.
_MAX_TERMS = 16
_MAX_NODES = 200
_MAX_WORK = 20_000
_MAX_DEPTH = 8


@dataclass(frozen=True)
class Step:
    """`unknown` = `value`, provided that none of the `pivots` is zero."""

    unknown: Expr
    value: Expr
    pivots: tuple[Expr, ...]
    sources: tuple[int, ...]


@dataclass(frozen=True)
class Part:
    """Equations to be solved together. `sources` are the original ones, the main one first."""

    equations: tuple[Expr, ...]
    unknowns: tuple[Expr, ...]
    sources: tuple[int, ...]


@dataclass(frozen=True)
class Elimination:
    """Give `free` any values, solve the blocks in order, then take the steps from last to first.

    The `surplus` equations have no unknown of their own: they hold or they do not.
    """

    steps: tuple[Step, ...]
    blocks: tuple[Part, ...]
    surplus: tuple[Part, ...]
    free: tuple[Expr, ...]
    positive: frozenset[Expr]


@dataclass
class _Equation:
    form: Signomial
    expr: Expr
    sources: tuple[int, ...]
    options: list[tuple[tuple[int, ...], Step]] = field(default_factory=list)


def reduce(
    residuals: Sequence[Expr], unknowns: Sequence[Expr], positive: Sequence[Expr]
) -> Elimination:
    ring = Ring(unknowns, positive)
    within = ring.constants.unknowns

    def equation(form: Signomial, sources: tuple[int, ...]) -> _Equation:
        form = ring.equation(form)
        spend(1000 + 200 * len(form))
        made = _Equation(form, ring.expr(form), sources)
        used = within(made.expr)
        for x in (x for x in unknowns if x in used and len(form) <= _MAX_TERMS):
            if found := _isolate(ring, form, x):
                value = ring.expr(found[0])
                if len(walk([value])) <= _MAX_NODES or len(used) == 1:
                    cost = _cost(ring, x, found[0], len(used))
                    made.options.append((cost, Step(x, value, found[1], sources)))
        return made

    # Reading them all first tells the ring of every denominator.
    forms = [ring.of(root) for root in residuals]
    left = [equation(form, (i,)) for i, form in enumerate(forms)]
    steps: list[Step] = []
    while ring.work < _MAX_WORK + 200 * len(unknowns):
        options = [(cost, i, step) for i, e in enumerate(left) for cost, step in e.options]
        if not options:
            break
        _, chosen, step = min(options, key=lambda option: option[:2])
        steps.append(step)
        del left[chosen]
        for i, other in enumerate(left):
            if step.unknown in within(other.expr):
                form = ring.of(substitute(other.expr, {step.unknown: step.value}))
                left[i] = equation(form, tuple(dict.fromkeys(other.sources + step.sources)))

    solved = {step.unknown for step in steps}
    rest = [x for x in unknowns if x not in solved]
    uses = [[j for j, x in enumerate(rest) if x in within(e.expr)] for e in left]
    blocks, surplus, free = triangular(uses, len(rest))

    def part(rows: Sequence[int], columns: Sequence[int]) -> Part:
        sources = [left[i].sources[0] for i in rows] + [s for i in rows for s in left[i].sources]
        equations = tuple(left[i].expr for i in rows)
        return Part(equations, tuple(rest[j] for j in columns), tuple(dict.fromkeys(sources)))

    return Elimination(
        tuple(steps),
        tuple(part(*block) for block in blocks),
        tuple(part([i], []) for i in surplus),
        tuple(rest[j] for j in free),
        frozenset(ring.positive),
    )


def _cost(ring: Ring, x: Expr, value: Signomial, count: int) -> tuple[int, ...]:
    """Products substitute into anything, but a sum put under a power hides its unknowns."""
    compound = sum(base.op not in ("sym", "exp") for monomial in value for base, _ in monomial)
    bulky = len(value) > 1 or compound > 0
    signed = any(base not in ring.positive for monomial in value for base, _ in monomial)
    hides = x in ring.positive and (bulky or signed)
    return count > 1, bulky, hides, compound, len(value), count


def _isolate(ring: Ring, f: Signomial, x: Expr) -> tuple[Signomial, tuple[Expr, ...]] | None:
    """The one x at which f = 0, and the constants that must not be zero for that."""
    within = ring.constants.unknowns
    pivots: tuple[Expr, ...] = ()
    for _ in range(_MAX_DEPTH):
        pairs = [pair for monomial in f for pair in monomial]
        holders = {base for base, _ in pairs if x in within(base)}
        if len(holders) != 1 or any(x in within(exponent) for _, exponent in pairs):
            return None
        (base,) = holders
        if not (found := _solve_for_base(ring, f, base)):
            return None
        ratio, gap, pivot = found
        pivots += (pivot,) if within(gap) else (pivot, gap)
        inverse = ring.constants.apply("/", ONE, gap)
        if base.op == "exp":
            base, value = base.args[0], ring.times(ring.log(ratio), ring.of(inverse))
        elif base.op == "log":
            base, value = base.args[0], ring.exp(ring.power(ratio, inverse))
        elif base.op in ("sym", "+", "-", "*", "/", "neg", "^"):
            value = ring.power(ratio, inverse)
        else:
            return None
        if base is x:
            return value, pivots
        f = ring.equation(ring.add(ring.of(base), value, "-"))
    return None


def _solve_for_base(ring: Ring, f: Signomial, base: Expr) -> tuple[Signomial, Expr, Expr] | None:
    """base^gap = ratio, as (ratio, gap, a coefficient that must not be zero)."""
    apply = ring.constants.apply
    groups: dict[Expr, Signomial] = {}
    for monomial, coefficient in f.items():
        rest = tuple(pair for pair in monomial if pair[0] is not base)
        groups.setdefault(dict(monomial).get(base, ZERO), {})[rest] = coefficient
    safe = [
        coefficient
        for group in groups.values()
        for monomial, coefficient in group.items()
        if len(group) == 1 and all(ring.nonzero(other) for other, _ in monomial)
    ]
    if not safe or len(groups) > 2:
        return None
    if len(groups) == 1:
        (exponent,) = groups
        return ({}, ONE, safe[0]) if is_integer(exponent) and not ring.nonzero(base) else None
    (p, first), (q, second) = groups.items()
    if (gap := apply("-", p, q)).value < 0 or (p is ZERO and q.value >= 0):
        first, second, gap = second, first, apply("-", q, p)
    if not (ZERO in groups or ring.nonzero(base)) or not (gap is ONE or base in ring.positive):
        return None
    ratio = ring.times(ring.add({}, second, "-"), ring.power(first, MINUS_ONE))
    return ratio, gap, safe[0]
