"""What sign analysis can prove of a problem, so that a shortcut is safe.

Topkis's theorem: if the return u(x, y) has increasing differences in the stock x and the
choice y, and the feasible set ascends with x, then the lowest best y never falls as x rises,
whatever the continuation value. With both reversed, it never rises.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import COMPARISONS, KINKS, Expr, divisors, sym, symbols, walk
from saddlepath.expressions.intervals import Interval, intervals, sign
from saddlepath.expressions.relation import Relation
from saddlepath.solvers.reduction import Reduction

Box = Mapping[Expr, Interval]


@lru_cache(maxsize=512)
def _calculus(root: Expr, variables: tuple[Expr, ...]) -> tuple[Expr, list[Expr]] | None:
    """The derivative by each variable in turn, and the divisors that must keep their sign.

    None where a jump, or a kink across two of the variables, would escape the derivative.
    """
    for node in walk([root]):
        used = set(variables).intersection(symbols(node)) if node.op in KINKS else ()
        if len(used) > (node.op not in (*COMPARISONS, "sign")):
            return None
    moving = [node for node in divisors(root) if not set(variables).isdisjoint(symbols(node))]
    for variable in variables:
        root = derivative(root, variable)
    return root, moving


def proved_slope(
    root: Expr, variables: tuple[Expr, ...], box: Box, facts: Sequence[Expr]
) -> int | None:
    """The sign of a derivative, where `facts` are not negative."""
    if (found := _calculus(root, variables)) is None:
        return None
    slope, moving = found
    bounds = intervals([slope, *moving], box, facts)
    return None if any(sign(bounds[d]) is None for d in moving) else sign(bounds[slope])


@lru_cache(maxsize=64)
def _joint_part(root: Expr, x: Expr, y: Expr) -> Expr:
    """The sum without its terms in x alone or y alone, which cannot affect differences."""
    total, stack = root - root, [(root, 1)]
    while stack:
        node, side = stack.pop()
        if node.op in ("+", "-"):
            stack += [(node.args[0], side), (node.args[1], side if node.op == "+" else -side)]
        elif {x, y} <= set(symbols(node)):
            total = total + side * node
    return total


def monotone_direction(reduction: Reduction, state: str, box: Box) -> int:
    """1 if the policy is proved never to fall with the state, -1 never to rise, else 0."""
    x, y = sym(state, -1), sym(state)
    possible = {1, -1}
    facts: list[Expr] = []
    for guard in reduction.guards:
        if guard.op == "=":
            return 0
        # Monotone guards keep the whole rectangle between two feasible points feasible.
        if intervals([guard.slack], box, facts)[guard.slack][0] <= 0 or guard.op == ">":
            by_x, by_y = (proved_slope(guard.slack, (v,), box, facts) for v in (x, y))
            if by_x is None or by_y is None:
                return 0
            possible.discard(by_x * by_y)
        facts.append(guard.slack)
    cross = proved_slope(_joint_part(reduction.objective, x, y), (y, x), box, facts)
    return 0 if cross is None else max(possible - {-cross}, default=0)


def tight_inequality(reduction: Reduction, box: Box) -> Relation | None:
    """An inequality that binds at the optimum, as a budget c + k <= y does.

    It does if some free choice uses up its slack at a rate bounded away from zero, while
    helping the return and every other guard.
    """
    slacks = [guard.slack for guard in reduction.guards]
    for x in map(sym, reduction.free):
        slopes = [proved_slope(slack, (x,), box, slacks[:i]) for i, slack in enumerate(slacks)]
        way = proved_slope(reduction.objective, (x,), box, slacks)
        if not way or None in slopes or slopes.count(-way) != 1:
            continue
        guard = reduction.guards[slopes.index(-way)]
        rate = derivative(guard.slack, x)
        low, high = intervals([rate], box)[rate]
        # The other slopes were proved where this guard holds, which is all the way.
        if guard.source and guard.op == ">=" and (low > 0 or high < 0):
            return guard.source
    return None
