"""Code that optimises the free choices of a Reduction, for the kernels in static_kernels.py."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.curvature import shapes
from saddlepath.expressions.graph import Expr, fold, sym, walk
from saddlepath.expressions.intervals import Interval, intervals
from saddlepath.expressions.python_code import Block
from saddlepath.solvers.reduction import Guard, Reduction

TEMPLATE = "saddlepath.solvers.static_kernels"


@dataclass(frozen=True, eq=False)
class StaticChoice:
    """With `source` and TEMPLATE, `_maximize(w, y, concave)` gives the best return.

    `w` is a tuple of the values of `inputs`, none of which depends on a free choice. `y` is a
    scratch array of `room` numbers, whose head holds the start and then the best choices.
    The caller checks the `outer` guards first. The result is -inf if nothing is feasible,
    and +inf if the return has no maximum.
    """

    inputs: tuple[Expr, ...]
    outer: tuple[Guard, ...]
    inner: tuple[Guard, ...]
    source: str
    room: int


def frontier(roots: Sequence[Expr], inside: Mapping[Expr, bool]) -> list[Expr]:
    """The largest subexpressions, other than numbers, that are not `inside`."""
    below = (arg for node in walk(roots) if inside[node] for arg in node.args)
    return list(dict.fromkeys(n for n in (*roots, *below) if not inside[n] and n.op != "num"))


def _moving(roots: Sequence[Expr], free: Sequence[Expr]) -> dict[Expr, bool]:
    return fold(roots, lambda _, args: any(args), dict.fromkeys(free, True))


@lru_cache(maxsize=64)
def static_choice(reduction: Reduction) -> StaticChoice:
    free, size = [sym(name) for name in reduction.free], len(reduction.free)
    moves = _moving(reduction.expressions, free)
    inner = tuple(guard for guard in reduction.guards if moves[guard.test])
    cuts = [[g.slack, g.room, *(derivative(g.slack, x) for x in free)] for g in inner]
    slopes = [derivative(reduction.objective, x) for x in free]
    top = [reduction.objective, *slopes, *(derivative(s, x) for s in slopes for x in free)]
    binds = [guard.test for guard in reduction.binding]
    roots = [*(root for cut in cuts for root in cut), *top, *binds]
    inputs = frontier(roots, _moving(roots, free))
    names = {node: f"w[{i}]" for i, node in enumerate(inputs)}
    names |= {x: f"y[{i}]" for i, x in enumerate(free)}

    local = Block(names)
    for slack, room, *gradient in cuts:
        level, margin = local.code(slack), local.code(room)
        codes = [local.code(slope) for slope in gradient]
        local.lines.append(f"if not {level} >= -{margin}:")
        local.lines += [f"    y[{size + i}] = {code}" for i, code in enumerate(codes)]
        local.lines.append(f"    return False, {level}")
    value, *codes = (local.code(root) for root in top)
    local.lines += [f"y[{size + i}] = {code}" for i, code in enumerate(codes)]
    check = Block(names)
    holds = " and ".join(f"{check.code(test)} > 0" for test in binds) or "True"
    source = "\n".join(
        (
            f"FREE = {size}\nSINGLE = {size == 1}\nRELAXED = {bool(binds)}\n",
            local.function("_local(w, y)", f"return True, {value}"),
            check.function("_binds(w, y)", f"return {holds}"),
        )
    )
    outer = tuple(guard for guard in reduction.guards if guard not in inner)
    return StaticChoice(tuple(inputs), outer, inner, source, 2 * size * (size + 3))


def proved_concave(reduction: Reduction, box: Mapping[Expr, Interval]) -> bool:
    """Whether, over `box`, any local optimum of the free choices is the global one."""
    free = {sym(name) for name in reduction.free}
    slacks = [guard.slack for guard in reduction.guards]
    # Each guard may lean only on those before it.
    for i, root in enumerate((*slacks, reduction.objective)):
        if not shapes([root], free, intervals([root], box, slacks[:i]))[0].concave:
            return False
    return True
