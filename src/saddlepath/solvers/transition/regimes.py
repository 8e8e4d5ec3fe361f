"""In which periods OccBin's constraints bind, by guess and verify (Guerrieri and Iacoviello 2015).

The path is solved for a guess. A slack constraint then starts to bind where its `bind` condition
holds, and a binding one stops where its `relax` condition holds, until nothing changes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.expressions.graph import symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.results.wording import shortened
from saddlepath.solvers.transition.equations import Equations
from saddlepath.solvers.transition.stack import Stack

_MOST_GUESSES = 300
# Two sides that differ by less than this share of their size are equal.
_ROUNDING = 1e-13


def with_regimes(
    stack: Stack, X: np.ndarray, solve: Callable[[np.ndarray], np.ndarray | None]
) -> np.ndarray | None:
    """Starts from the guess in `stack.binds`, and leaves the answer there."""
    first, seen, careful = stack.binds.copy(), set[bytes](), False
    for _ in range(_MOST_GUESSES):
        if (root := solve(X)) is None:
            break
        X, old, new = root, stack.binds > 0, _verified(stack, root)
        if (new == old).all():
            return X
        if old.tobytes() in seen:
            if careful:
                break
            careful, seen = True, set()
        seen.add(old.tobytes())
        # If the guesses go round in a circle, only the last wrong period of each is released.
        for row, released in zip(new, old & ~new, strict=True) if careful else ():
            row[np.flatnonzero(released)[:-1]] = True
        stack.binds[:] = new
    stack.binds[:] = first
    return None


def _verified(stack: Stack, X: np.ndarray) -> np.ndarray:
    rows = []
    for binds, (bind, relax) in zip(stack.binds, stack.equations.regimes.values(), strict=True):
        starts = holds(stack, X, bind)
        rows.append(np.where(binds, ~holds(stack, X, relax) if relax else starts, starts))
    return np.array(rows)


def holds(stack: Stack, X: np.ndarray, test: Relation, rounding: float = _ROUNDING) -> np.ndarray:
    """For each period, whether an inequality is true."""
    left, right, gap = stack.series(X, [test.left, test.right, test.residual])
    noise = rounding * np.fmax.reduce(abs(left) + abs(right))
    return gap >= -noise if "=" in test.op else gap > noise


def still_binding(stack: Stack) -> str | None:
    """A constraint that binds in the last period."""
    each = zip(stack.equations.regimes, stack.binds[:, -1], strict=True)
    return next((name for name, binds in each if binds), None)


def never_relaxes(stack: Stack, name: str) -> SolutionError:
    return SolutionError(
        f"the constraint {name} never stops binding: it binds {stack.periods:,} periods ahead.",
        stack.equations.regimes[name].bind.place,
        remedy="Check that it is slack in the steady state, or use smaller shocks.",
    )


def bound_remedy(equations: Equations) -> str:
    """For a failure in a model whose equations have a bound. It is empty if they have none."""
    economy = equations.economy
    nodes = walk([economy.expand(equation.residual) for equation in economy.equations])
    kinks = (x for x in nodes if x.op in ("max", "min") and {*symbols(x)} & {*equations.symbols})
    bound = next(iter([*equations.regimes, *equations.bounds, *kinks]), None)
    return (
        f"The bound {shortened(str(bound))} may never stop binding. Use smaller or shorter changes."
        if bound is not None
        else ""
    )
