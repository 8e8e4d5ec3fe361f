"""Constraints that bind at times: mcp tags, and OccBin's constraints with their equations."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from itertools import product

from saddlepath.dynare.declarations import PARAMETER, VARIABLE, Declarations
from saddlepath.dynare.equations import ModelEquations
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.errors import suggest, warn
from saddlepath.expressions.graph import ONE, ZERO, Expr, sym, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model.experiment import OccasionalConstraints, Regime, switch
from saddlepath.text import Text

_MOST_CONSTRAINTS = 8
_Tagged = tuple[dict[str, Piece], Relation]


def read_constraints(
    equations: ModelEquations, names: Declarations, blocks: list[Statement]
) -> OccasionalConstraints:
    bounds = {
        equation.residual: _bound(tags["mcp"], equations, names)
        for tags, equation in equations.tagged
        if "mcp" in tags
    }
    regimes = _regimes([piece for block in blocks for piece in block.body], equations)
    groups: dict[str, list[_Tagged]] = {}
    for tags, equation in equations.tagged:
        if "bind" in tags and not blocks:
            warn(Text("with no occbin_constraints, this equation is never used."), equation.place)
        elif blocks and (tag := tags.get("bind") or tags.get("relax")):
            if "name" not in tags:
                raise tag.error(
                    "an equation with a bind or a relax tag needs a name.",
                    remedy="Give its versions the same tag name='…'.",
                )
            groups.setdefault(tags["name"].unquoted, []).append((tags, equation))
    versions = dict(_switched(group, list(regimes)) for group in groups.values())
    return OccasionalConstraints(bounds, versions, regimes)


def _inequality(piece: Piece, equations: ModelEquations) -> Relation:
    root = equations.expression(piece)
    if root.op not in ("<", "<=", ">", ">=") or any(s.shift > 0 for s in symbols(root)):
        raise piece.error(
            "an inequality with no leads is wanted here.", remedy="Write, say, i < 0."
        )
    return Relation(root.args[0], root.op, root.args[1], piece.place)


def _bound(tag: Piece, equations: ModelEquations, names: Declarations) -> Relation:
    bound = _inequality(tag.cut(1, -1), equations)
    fixed = all(names.kinds.get(s.name) == PARAMETER for s in symbols(bound.right))
    if names.kinds.get(bound.left.name) != VARIABLE or not fixed:
        raise tag.error(
            "an mcp tag compares a variable with a number.", remedy="Write, say, mcp = 'i > 0'."
        )
    # A predetermined variable is bounded in the period in which it is chosen.
    return replace(bound, left=sym(bound.left.name), op=f"{bound.op[0]}=")


def _regimes(pieces: list[Piece], equations: ModelEquations) -> dict[str, Regime]:
    entries: list[dict[str, Piece]] = []
    for piece in pieces:
        key = re.match(r"(name|bind|relax|error_bind|error_relax)\b", piece.text, re.IGNORECASE)
        if not key or not (entries or key[0].lower() == "name"):
            raise piece.error("write: name 'floor'; bind i < 0; relax shadow > 0;")
        entries += [{}] * (key[0].lower() == "name")
        entries[-1][key[0].lower()] = piece.cut(key.end())
    regimes: dict[str, Regime] = {}
    for entry in entries:
        if "bind" not in entry:
            raise entry["name"].error("this constraint has no bind condition.", remedy="Add one.")
        if len(regimes) == _MOST_CONSTRAINTS:
            raise entry["name"].error(f"there are over {_MOST_CONSTRAINTS} constraints.")
        relax = _inequality(entry["relax"], equations) if "relax" in entry else None
        regimes[entry["name"].unquoted] = Regime(_inequality(entry["bind"], equations), relax)
    return regimes


def _switched(group: list[_Tagged], constraints: list[str]) -> tuple[Expr, Expr]:
    """The residual of an equation where nothing binds, and its residual in any regime."""
    states = [_state(tags, constraints) for tags, _ in group]
    used = list(dict.fromkeys(name for state in states for name in state))
    for regime in product((False, True), repeat=len(used)):
        binds = dict(zip(used, regime, strict=True))
        if (count := sum(state.items() <= binds.items() for state in states)) != 1:
            where = " and ".join(f"{x} {'binds' if on else 'is slack'}" for x, on in binds.items())
            raise group[0][0]["name"].error(
                f"this equation has {count} versions for when {where}.",
                remedy="Give exactly one, with bind and relax tags.",
            )
    reference, total = ZERO, ZERO
    for state, (_, equation) in zip(states, group, strict=True):
        factors = (switch(name) if on else 1 - switch(name) for name, on in state.items())
        total += math.prod(factors, start=ONE) * equation.residual
        reference = reference if any(state.values()) else equation.residual
    return reference, total


def _state(tags: dict[str, Piece], constraints: list[str]) -> dict[str, bool]:
    """For each constraint that the tags name, whether it binds."""
    state = {}
    for key in tags.keys() & {"bind", "relax"}:
        for name in re.findall(NAME, tags[key].text):
            if name not in constraints:
                raise tags[key].error(
                    f"occbin_constraints has no constraint '{name}'.",
                    name,
                    remedy=suggest(name, constraints),
                )
            state[name] = key == "bind"
    return dict(sorted(state.items()))
