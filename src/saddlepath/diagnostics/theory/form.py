"""A guess at the value function, read from the user's text.

In it a stock's name means the inherited stock, as in V(k). A name that the model does not know
is a coefficient.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem
from saddlepath.errors import InputError, Place, warn
from saddlepath.expressions.graph import Expr, substitute, sym, symbols, walk
from saddlepath.expressions.parser import parse_expression
from saddlepath.expressions.spelling import canonical
from saddlepath.interface import option, option_name, spelled
from saddlepath.model.economy import PERIOD
from saddlepath.text import Text

MAX_COEFFICIENTS = 30


def _place() -> Place:
    return Place(option_name("--form"))


@dataclass(frozen=True)
class Form:
    root: Expr
    # Each coefficient's symbol, by the user's name for it.
    coefficients: dict[str, Expr]


def read_form(reduced: ReducedProblem, text: str, listed: Sequence[str] | str | None) -> Form:
    if not isinstance(text, str):
        raise InputError('the form is text, such as "A + B*log(k)".')
    root, economy = parse_expression(text, _place()), reduced.economy
    if any(node.op in ("diff", "mean", "ss") for node in walk([root], inside=True)):
        raise InputError(
            "a form takes no diff(…), mean(…) or ss(…).", _place(), remedy="Use a coefficient."
        )
    names = _coefficient_names(reduced, [s.name for s in symbols(root)], listed)
    if len(names) > MAX_COEFFICIENTS:
        raise InputError(
            f"the limit is {MAX_COEFFICIENTS} coefficients.", _place(), remedy="Use fewer."
        )
    # The space keeps these names apart from the model's.
    coefficients = {name: sym(f"coefficient {name}") for name in names}
    changes = {sym(x): sym(x, -1) for x in economy.states} | {
        sym(x): c for x, c in coefficients.items()
    }
    states = {*reduced.states, *reduced.given, *([sym(PERIOD)] if reduced.setting.horizon else [])}
    allowed = states | {*coefficients.values(), *map(sym, reduced.setting.parameters)}
    for symbol in symbols(root):
        if not allowed.issuperset(symbols(economy.expand(changes.get(symbol, symbol)))):
            known = ", ".join(map(str, (*reduced.states, *reduced.given))) or "nothing"
            remedy = f"If {symbol} is a coefficient, list it in {option('--coefficients')}." * (
                not symbol.shift
            )
            raise InputError(
                f"{symbol} is not a state, and the value depends only on {known}.",
                _place(),
                remedy=remedy,
            )
    return Form(economy.expand(substitute(root, changes)), coefficients)


def _coefficient_names(
    reduced: ReducedProblem, used: list[str], listed: Sequence[str] | str | None
) -> list[str]:
    parameters, used = reduced.setting.parameters, list(dict.fromkeys(used))
    unknown = [
        name for name in used if name not in parameters and name not in reduced.economy.dated
    ]
    if listed is None:
        capitals = [x for x in used if x in parameters and len(x) == 1 and x.isupper()]
        for name in capitals:
            warn(
                Text(
                    "{name} is a parameter of the model, but in the form it is treated as a "
                    "coefficient.",
                    name=name,
                ),
                remedy=Text(
                    "To mean the parameter, list the coefficients: {option}.",
                    option=spelled(
                        "--coefficients " + (",".join(unknown) or repr("")),
                        f"coefficients={list(unknown)}",
                    ),
                ),
            )
        return [name for name in used if name in (*unknown, *capitals)]
    parts = listed.split(",") if isinstance(listed, str) else listed
    names = [name for part in parts if (name := canonical(str(part)).strip())]
    for name in names:
        if name not in used:
            raise InputError(
                f"the coefficient '{name}' is not in the form.", remedy="Add it, or drop it."
            )
        if name in (*reduced.economy.states, *reduced.economy.shocks):
            raise InputError(
                f"{name} is a state, so it cannot be a coefficient.", remedy="Rename it."
            )
    if missing := [name for name in unknown if name not in names]:
        raise InputError(
            f"unknown name '{missing[0]}'.",
            _place(),
            remedy=f"Add it to {option('--coefficients')}.",
        )
    return [name for name in used if name in names]
