"""The [shocks.NAME] tables of a model file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from saddlepath.errors import suggest
from saddlepath.expressions.graph import Expr, num
from saddlepath.expressions.spelling import canonical
from saddlepath.model.entries import Entry
from saddlepath.model.scope import Scope
from saddlepath.model.shocks import Autoregression, Distributed, Shock, Tabulated

# Each kind by the key that marks it: its required keys, then its optional ones.
_KINDS = {
    "transition": (("values", "transition"), ("initial",)),
    "probabilities": (("values", "probabilities"), ("initial",)),
    "distribution": (("distribution",), ("points", "nodes")),
    "sigma": (("rho", "sigma"), ("mean", "points", "discretize", "width", "correlation")),
}
_KEYS = list(dict.fromkeys(k for groups in _KINDS.values() for keys in groups for k in keys))
_DISTRIBUTION_POINTS = 101


def read_shock(name: str, entry: Entry, scope: Scope) -> Shock:
    keys = entry.table(optional=(*_KEYS, "idiosyncratic"))
    kind = next((key for key in _KINDS if key in keys), "sigma" if "rho" in keys else None)
    if kind is None:
        raise entry.error(
            f"the shock {name} needs rho and sigma; or values with transition or probabilities; "
            "or a distribution."
        )
    required, optional = _KINDS[kind]
    for key in keys:
        if key not in (*required, *optional, "idiosyncratic"):
            raise keys[key].error(
                f"'{key}' does not go with '{kind}' in one shock.", remedy="Remove one."
            )
    entry.table(*required, optional=keys)
    common: dict[str, Any] = {"name": name, "place": keys.get("rho", entry).place}
    if "idiosyncratic" in keys:
        common["idiosyncratic"] = keys["idiosyncratic"].flag()
    read = {"sigma": _autoregression, "distribution": _distributed}.get(kind, _tabulated)
    return read(keys, scope, common)


def _autoregression(keys: dict[str, Entry], scope: Scope, common: dict[str, Any]) -> Shock:
    numbers = ("rho", "sigma", "mean", "points", "width")
    parts: dict[str, Any] = {key: scope.constant(keys[key]) for key in numbers if key in keys}
    if "discretize" in keys and keys["discretize"].text(("rouwenhorst", "tauchen")) == "tauchen":
        parts.setdefault("width", num(3))
    elif "width" in keys:
        raise keys["width"].error(
            "width belongs to Tauchen's method.", remedy='Add discretize = "tauchen".'
        )
    return Autoregression(**common, **parts)


def _tabulated(keys: dict[str, Entry], scope: Scope, common: dict[str, Any]) -> Shock:
    values = tuple(scope.constant(item) for item in keys["values"].items(empty=False))
    rows = keys["transition"].items() if "transition" in keys else [keys["probabilities"]]
    if "transition" in keys and len(rows) != len(values):
        raise keys["transition"].error(
            f"the transition matrix has {len(rows)} rows for {len(values)} values.",
            remedy="Give one row for each value.",
        )
    initial = [keys["initial"]] if "initial" in keys else []
    for row in (*rows, *initial):
        if len(row.items()) != len(values):
            raise row.error(
                f"{row.title} has {len(row.items())} entries here, for {len(values)} values.",
                remedy="Give one probability for each value, with no decimal commas.",
            )
    return Tabulated(
        values=values,
        rows=tuple(tuple(scope.constant(item) for item in row.items()) for row in rows),
        initial=tuple(scope.constant(item) for row in initial for item in row.items()),
        row_places=tuple(row.place for row in (*rows, *initial)),
        **common,
    )


def _distributed(keys: dict[str, Entry], scope: Scope, common: dict[str, Any]) -> Shock:
    entry = keys["distribution"]
    call = re.fullmatch(r"(uniform|normal|lognormal)\s*\((.*)\)", canonical(entry.text()).strip())
    arguments, depth = [""], 0
    for letter in call[2] if call else "":
        depth += (letter == "(") - (letter == ")")
        if letter == "," and depth == 0:
            arguments.append("")
        else:
            arguments[-1] += letter
    if call is None or len(arguments) != 2:
        raise entry.error(
            "a distribution is uniform(a, b), normal(m, s) or lognormal(m, s), with two "
            "arguments and no decimal commas."
        )
    a, b = (scope.constant(replace(entry, value=text)) for text in arguments)
    points = scope.constant(keys["points"]) if "points" in keys else num(_DISTRIBUTION_POINTS)
    means = "nodes" in keys and keys["nodes"].text(("median", "mean")) == "mean"
    return Distributed(family=call[1], a=a, b=b, points=points, at_means=means, **common)


def read_correlations(shocks: Mapping[str, Entry], scope: Scope) -> dict[tuple[str, str], Expr]:
    """Of the innovations, from the tables of shocks that `read_shock` has checked."""
    found: dict[tuple[str, str], Expr] = {}
    for name, shock in shocks.items():
        others = [other for other in shocks if other != name and "sigma" in shocks[other].value]
        table = shock.child("correlation", shock.value.get("correlation", {}))
        for other, entry in table.named().items():
            if other not in others:
                raise entry.error(
                    f"'{other}' is not another shock with rho and sigma.",
                    remedy=suggest(other, others),
                )
            if (name, other) in found:
                raise entry.error(
                    f"the correlation of {name} and {other} is given twice.", remedy="Keep one."
                )
            found[other, name] = scope.constant(entry)
            if abs(found[other, name].value) > 1:
                raise entry.error(
                    f"the correlation of {name} and {other} is {entry.value}.",
                    remedy="A correlation lies between -1 and 1.",
                )
    return found
