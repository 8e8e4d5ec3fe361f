"""Steps in a continuous choice, such as F*(i != 0), taken apart into smooth problems.

Each step compares two sides, its *threshold*. The left side is below the right, equal to it, or
above it, and in each of those branches the step is a constant. Equality is one more constraint,
which is solved out, so that doing nothing is exact. Below and above share one problem, and
differ in a symbol that is 0 or 1.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from saddlepath.expressions.graph import (
    COMPARISONS,
    ZERO,
    Expr,
    make,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.relation import Relation
from saddlepath.model.problem import Problem

Threshold = tuple[Expr, Expr]
# A branch beside a threshold keeps this far from it, so that rounding cannot cross it.
_MARGIN = 1e-10


def side_symbol(index: int) -> Expr:
    """1 above a threshold, and 0 below."""
    return sym(f"side {index}")


def _steps(problem: Problem) -> dict[Expr, Threshold]:
    sides = [side for c in problem.constraints for side in (c.left, c.right)]
    nodes = walk([problem.right_hand_side, *sides])
    return {n: (n.args[0], (*n.args, ZERO)[1]) for n in nodes if n.op in (*COMPARISONS, "sign")}


def thresholds_of(problem: Problem, choices: Collection[Expr]) -> list[Threshold]:
    """Those that hold any of the choices."""
    found = dict.fromkeys(_steps(problem).values())
    return [pair for pair in found if any(s in choices for s in symbols(*pair))]


def in_branch(
    problem: Problem, thresholds: Sequence[Threshold], equal: Collection[int] = ()
) -> Problem:
    """The problem in which the thresholds numbered in `equal` are met, and the others are not.

    Its last constraints say so, one for each threshold.
    """
    signs = {
        pair: ZERO if i in equal else 2 * side_symbol(i) - 1 for i, pair in enumerate(thresholds)
    }
    constants = {
        step: signs[pair] if step.op == "sign" else make(step.op, signs[pair], ZERO)
        for step, pair in _steps(problem).items()
        if pair in signs
    }

    def smooth(root: Expr) -> Expr:
        return substitute(root, constants)

    added = [
        Relation(left, "=", right)
        if sign is ZERO
        else Relation(sign * (left - right), ">=", _MARGIN * (1 + make("abs", left + right)))
        for (left, right), sign in signs.items()
    ]
    return replace(
        problem,
        right_hand_side=smooth(problem.right_hand_side),
        constraints=tuple(c.map(smooth) for c in (*problem.constraints, *added)),
    )
