"""The warning for a return such as -1/c, which negative consumption makes as large as one likes.

An integer power of a negative number is real, so nothing in the file rules such a choice out.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from saddlepath.errors import SolutionError, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import divisors, shifted, sym, symbols, walk
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import positive_parts
from saddlepath.solvers.points import by_symbol
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text, joined


def warn_of_poles(solution: Solution) -> None:
    economy, table = solution.model.economy, solution.tabulation
    if len(economy.problems) != 1 or table is None:
        return
    (problem,) = economy.problems
    terminal = shifted(problem.terminal, 1, economy.choices)
    objective = divisors(economy.expand(problem.reward))
    if not (found := dict.fromkeys((*objective, *divisors(terminal)))):
        return
    known: dict[Any, Any] = {sym(name): value for name, value in solution.parameters.items()}
    known |= by_symbol(economy, table.nodes, table.policy)
    for divisor in found:
        used = symbols(divisor)
        chosen = any(s.name in economy.choices and not s.shift for s in used)
        leaves = (node for node in walk([divisor]) if node.op in ("sym", "ss", "E"))
        if not (chosen and all(leaf in known for leaf in leaves)):
            continue
        level = evaluate(divisor, known)
        if np.any((level if divisor in objective else level[-1]) < 0):
            warn(
                Text(
                    "the return divides by {divisor}, and the policy makes that negative, where "
                    "the return may have no upper bound.",
                    divisor=divisor,
                ),
                economy.place("problem.maximize"),
                remedy=Text(
                    'If it must be positive, add "{divisor} > 0" to subject_to.', divisor=divisor
                ),
            )


def unbounded_divisor(economy: Economy) -> str | None:
    """A choice such as c in -1/c, whose negative values would pay without limit."""
    if len(economy.problems) != 1:
        return None
    (problem,) = economy.problems
    objective = economy.expand(problem.reward)
    signed = {*positive_parts(objective), *(c.left for c in problem.constraints if c.op != "=")}
    loose = set(divisors(objective)) - signed
    return next((name for name in economy.choices if sym(name) in loose), None)


@contextmanager
def naming_divisors(economy: Economy) -> Iterator[None]:
    """Adds this likely cause to the error of a continuous method."""
    try:
        yield
    except SolutionError as error:
        if (name := unbounded_divisor(economy)) is None:
            raise
        raise SolutionError(
            error.cause,
            error.place,
            remedy=joined(
                [
                    error.remedy,
                    Text(
                        "But first: the return divides by {name}, which nothing keeps positive. If "
                        'it must be, add "{name} > 0" to subject_to.',
                        name=name,
                    ),
                ]
            ),
        ) from None
