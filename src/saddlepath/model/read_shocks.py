"""The [shocks.NAME] tables of a model file."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from saddlepath.expressions.graph import num
from saddlepath.expressions.spelling import canonical
from saddlepath.model.entries import Entry
from saddlepath.model.scope import Scope
from saddlepath.model.shocks import Autoregression, Distributed, Shock, Tabulated

# Each kind by the key that marks it: its required keys, then its optional ones.
_KINDS = {
    "transition": (("values", "transition"), ()),
    "probabilities": (("values", "probabilities"), ()),
    "distribution": (("distribution",), ("points",)),
    "sigma": (("rho", "sigma"), ("mean", "points", "discretize", "width")),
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
    for row in rows:
        if len(row.items()) != len(values):
            raise row.error(
                f"{row.title} has {len(row.items())} entries here, for {len(values)} values.",
                remedy="Give one probability for each value, with no decimal commas.",
            )
    return Tabulated(
        values=values,
        rows=tuple(tuple(scope.constant(item) for item in row.items()) for row in rows),
        row_places=tuple(row.place for row in rows),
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
    return Distributed(family=call[1], a=a, b=b, points=points, **common)
