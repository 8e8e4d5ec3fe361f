"""The steady state that a Dynare file states in steady_state_model or in NAME_steadystate.m.

It is checked, and never refined. The one exception is a parameter that the file computes and the
user then sets. The formulas no longer apply, so they serve only as a start
for Newton's method.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache

from saddlepath.errors import SolutionError
from saddlepath.expressions.evaluate import evaluate_all, procedures
from saddlepath.expressions.graph import ZERO, Expr, substitute, sym, symbols
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.system import system
from saddlepath.results.wording import listed
from saddlepath.solvers.steady_state.floats import Function, floats
from saddlepath.solvers.steady_state.messages import equation
from saddlepath.solvers.steady_state.newton import refine
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.static import Static, errors, static_form
from saddlepath.text import Text

# Residuals of published files, whose numbers are often rounded, are let through up to here.
ACCEPTED = 1e-5
_EXACT = 1e-7


def given_values(
    model: Model, static: Static, instruments: Mapping[str, float]
) -> tuple[dict[str, float], frozenset[str]]:
    """The variables and parameters that the file gives, and those that the user has overruled."""
    economy = model.economy
    changed = [n for n, body in economy.parameters.items() if model.definitions[n] is not body]
    given = {**model.parameters, **instruments}
    from_file: dict[str, float] = {}
    if economy.steady_file:
        from_file = economy.steady_file(given, {})
        overruled = frozenset(n for n in changed if from_file.get(n, given[n]) != given[n])
        if overruled:
            pinned = {name: given[name] for name in overruled}
            from_file = economy.steady_file(given, pinned) | pinned
    else:
        overruled = frozenset(name for name, _ in economy.steady_block if name in changed)
    found = {n: x for n, x in from_file.items() if n in given or n in static.names}
    if economy.steady_block or not from_file:
        inputs, calls, names, function = _compiled(static, overruled)
        known = {**given, **found}
        numbers = [known[name] for name in inputs] + (evaluate_all(calls, known) if calls else [])
        found |= zip(names, function(numbers), strict=True)
    if undefined := [name for name, value in found.items() if not math.isfinite(value)]:
        raise SolutionError(
            Text(
                "steady_state_model gives no real, finite value to {names}.",
                names=listed(undefined),
            ),
            economy.place("steady_state_model"),
            remedy=Text(
                "Look for a division by zero, or a log or a power of a negative number, in the "
                "first of them."
            ),
        )
    return found, overruled


def given_state(model: Model) -> SteadyState:
    economy, given = model.economy, model.parameters
    static = static_form(model, system(economy))
    source = (
        economy.place("steady_state_model").file if economy.steady_file else "steady_state_model"
    )
    found, overruled = given_values(model, static, {})
    parameters = {**model.parameters, **{n: found[n] for n in found if n in given}}
    x, p = [found[name] for name in static.names], static.numbers(model, parameters)
    warnings: list[str] = []
    if overruled:
        x = refine(static, x, p, math.inf) or x
        warnings.append(
            Text(
                "{source} computes {names}, which you have set. Your value is used, and "
                "the steady state is solved for again.",
                source=source,
                names=listed(sorted(overruled)),
            )
        )
    warnings += _check(static, x, p, source)
    known = dict(zip((*static.names, *static.derived), (*x, *static.outputs(x, p)), strict=True))
    values = {name: known[name] + 0.0 for name in static.variables}
    return SteadyState(parameters, values, static.system, warnings=tuple(warnings))


@lru_cache(maxsize=32)
def _compiled(
    static: Static, overruled: frozenset[str]
) -> tuple[list[str], list[Expr], list[str], Function]:
    """The names and the procedures that the block reads, the names that it gives, and its code."""
    economy = static.economy
    start = {x: static.at_rest(economy.guesses.get(x.name, ZERO)) for x in static.unknowns}
    # After a steady-state file, the block holds only the levels of expectations.
    start = {} if economy.steady_file else start
    for name in economy.planner.instruments if economy.planner else ():
        start.pop(sym(name), None)
    done: dict[Expr, Expr] = {}
    for name, body in economy.steady_block:
        if name not in overruled:
            done[sym(name)] = substitute(static.at_rest(body), start | done)
    given = {x: y for x, y in done.items() if x.name in (*static.names, *economy.parameters)}
    given |= {x: body for x, body in start.items() if x not in given}
    inputs, calls = symbols(*given.values()), procedures(*given.values())
    function = floats(list(given.values()), [*inputs, *calls])
    return [s.name for s in inputs], calls, [x.name for x in given], function


def _check(static: Static, x: list[float], p: list[float], source: str) -> list[str]:
    """An error if the equations do not hold, and a warning if they barely do."""
    residuals, sizes, _ = static.check(x, p)
    misses = [
        (abs(f) if math.isfinite(f) else math.inf, i)
        for i, (f, error) in enumerate(zip(residuals, errors(residuals, sizes), strict=True))
        if error > 1e-9 and not abs(f) <= _EXACT
    ]
    if not misses:
        return []
    misses.sort(key=lambda miss: -miss[0])
    worst, index = misses[0]
    where = listed(
        (
            Text("{equation} is undefined", equation=equation(static, i))
            if math.isinf(f)
            else Text("{equation} is off by {f:.3g}", equation=equation(static, i), f=f)
            for f, i in misses
            if f > ACCEPTED or worst <= ACCEPTED
        ),
        limit=4,
    )
    if worst <= ACCEPTED:
        return [
            Text("the steady state that the file gives is only approximate: {where}.", where=where)
        ]
    if not static.economy.steady_checked and worst < math.inf:
        return [
            Text(
                "as nocheck asks, a point is used that is not a steady state: {where}.", where=where
            )
        ]
    values = listed(f"{static.names[j]} = {x[j]:.6g}" for j in static.uses[index] or [0])
    raise SolutionError(
        Text(
            "{source} does not give a steady state: {where}. The first has {values}.",
            source=source,
            where=where,
            values=values,
        ),
        static.relations[index].place,
        remedy=_remedy(static.economy),
    )


def _remedy(economy: Economy) -> str:
    # Removing code that sets parameters would give another model.
    if economy.steady_file or any(name in economy.parameters for name, _ in economy.steady_block):
        return Text("Correct its formulas, or the equation.")
    return Text("Correct the block, or remove it to have the steady state found for you.")
