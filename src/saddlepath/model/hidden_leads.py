"""The warning for Rf = "1/q", where q holds a lead: that is E[1/q], and not 1/E[q]."""

from __future__ import annotations

from saddlepath.errors import warn
from saddlepath.expressions.graph import Expr, expectation, known_at, substitute, symbols, walk
from saddlepath.model.economy import Economy
from saddlepath.text import Text

_LINEAR = ("+", "-", "*", "neg")


def warn_of_hidden_leads(economy: Economy) -> None:
    if economy.origin.dialect == "dynare":
        return
    for name, body in economy.defines.items():
        if random := _under_a_function(body, economy):
            warn(
                Text(
                    "{name} = {body} is reported as the expectation of the whole, {whole}, because "
                    "{random} holds a lead and is not known today.",
                    name=name,
                    body=body,
                    whole=expectation(body),
                    random=random[0],
                ),
                economy.place(f"define.{name}"),
                remedy=Text(
                    'To take the expectation first, write {name} = "{other}".',
                    name=name,
                    other=substitute(body, {s: expectation(s) for s in random}),
                ),
            )


def _under_a_function(body: Expr, economy: Economy) -> list[Expr]:
    """The defines with a bare lead that stand in a power, a denominator or a function."""
    nodes = walk([body], stop=(inner := {node for node in walk([body]) if node.op == "E"}))
    curved = [n for n in nodes if n.op not in (*_LINEAR, "E")]
    inside = walk((x for n in curved for x in n.args[n.op == "/" :]), stop=inner)
    return [
        s
        for s in symbols(body)
        if s in inside and s.name in economy.defines and s.shift >= 0
        if known_at(economy.expand(s)) > s.shift
    ]
