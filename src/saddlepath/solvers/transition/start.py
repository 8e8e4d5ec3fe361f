"""Where a path starts: the inherited stocks, the first shocks, and the first period."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from numbers import Real

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.graph import Expr, sym
from saddlepath.expressions.spelling import canonical
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.points import state_name
from saddlepath.solvers.transition.equations import Equations

# By dated symbol, as the first period sees it: k(-1), k(-2), z, z(-1), t.
Start = Mapping[Expr, float]


def state_symbols(equations: Equations) -> dict[str, Expr]:
    """Everything that a start may give, by its name."""
    economy = equations.economy
    lags = [sym(s.name, shift) for s in equations.lagged for shift in range(-1, s.shift - 1, -1)]
    dated = [s for s in lags if s.name in (*equations.unknowns, *economy.shocks)]
    named = {state_name(s, economy): s for s in (*dated, *map(sym, economy.shocks))}
    return named | ({PERIOD: sym(PERIOD)} if economy.horizon else {})


def read_start(equations: Equations, given: Mapping[str, float] | None) -> Start:
    if given is not None and not isinstance(given, Mapping):
        raise InputError('start takes a dict of states and shocks, such as {"k": 0.1}.')
    known = state_symbols(equations)
    start: dict[Expr, float] = {}
    for written, level in (given or {}).items():
        name = _own_name(equations, canonical(str(written)).replace(" ", ""))
        name = name if name in known else name.removesuffix("(-1)")
        if name not in known or (name in equations.economy.shocks and "(" in str(written)):
            hint = f"Give {', '.join(known)}." if name in equations.dated and known else ""
            raise InputError(
                f"'{written}' is not a state or a shock, so a path cannot start from it.",
                remedy=hint or suggest(name, known),
            )
        if not (isinstance(level, Real) and math.isfinite(level)):
            raise InputError(f"{written} is {level!r}.", remedy="Give one finite number.")
        if start.setdefault(known[name], float(level)) != level:
            raise InputError(
                f"{name} is given two values.",
                remedy="Households are alike, so an aggregate and their own stock start equal: "
                "give one of them.",
            )
    return start


def _own_name(equations: Equations, text: str) -> str:
    """k for K, where K is the mean of k."""
    name, date = re.split(r"(?=\(|$)", text, maxsplit=1)
    body = equations.expand(sym(name)) if name in equations.economy.aggregates else sym(name)
    return body.name + date if body.op == "sym" and not body.shift else text
