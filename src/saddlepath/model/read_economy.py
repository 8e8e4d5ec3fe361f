"""The data of a model file, checked and turned into an Economy."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from itertools import chain
from pathlib import PurePath

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.graph import ONE, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import PERIOD, Economy, Origin
from saddlepath.model.entries import Entry
from saddlepath.model.grids import Grid
from saddlepath.model.read_observation import with_estimation
from saddlepath.model.read_population import with_population
from saddlepath.model.read_problem import (
    declare_choices,
    problem_tables,
    read_problem,
    recursive_prices,
    with_prices,
)
from saddlepath.model.read_shocks import read_correlations, read_shock
from saddlepath.model.scope import Scope
from saddlepath.model.toml_text import parse_toml

FORMAT = 1
MAX_NAMES = 2_000
_NAMED = ("parameters", "calibrate", "shocks", "define", "grid", "guess")
_Entries = Mapping[str, Entry]


def read_toml(origin: Origin) -> Economy:
    data, lines = parse_toml(origin.text, origin.file)
    return _economy(Entry(data, (), origin.file, lines), origin)


def read_json(origin: Origin) -> Economy:
    return _economy(Entry(json.loads(origin.text), (), origin.file, {}), origin)


def _economy(root: Entry, origin: Origin) -> Economy:
    if isinstance(root.value, Mapping) and root.value.get("format", FORMAT) != FORMAT:
        raise root.child("format", None).error(
            f"this version of saddlepath reads format = {FORMAT}.",
            remedy="Upgrade it, or correct the line.",
        )
    sections = ("problem", "agents", "population", "equilibrium", "observe", "estimate", *_NAMED)
    top = root.table(optional=("format", "name", "frequency", *sections))
    named: dict[str, _Entries] = {key: top[key].named() if key in top else {} for key in _NAMED}
    tables = problem_tables(top)
    closure = _closure(root, top, bool(tables))
    lists = {n: e for n, e in named["parameters"].items() if isinstance(e.value, list)}
    lists |= {n: Entry(x, (n,), "the change", {}) for n, x in json.loads(origin.lists).items()}
    scalars = {name: entry for name, entry in named["parameters"].items() if name not in lists}
    aggregates: _Entries = closure["aggregates"].named() if "aggregates" in closure else {}

    prices = recursive_prices(tables, named["define"])
    defines = {name: entry for name, entry in named["define"].items() if name not in prices}

    scope = Scope()
    scope.entrant_means = {} if "population" in top else None
    if horizons := [keys["horizon"] for keys in tables.values() if "horizon" in keys]:
        scope.declare(PERIOD, "the period", horizons[0])
    for kind, entries in (
        ("parameter", {**named["calibrate"], **scalars}),
        ("list", lists),
        ("shock", named["shocks"]),
        ("aggregate", aggregates),
        ("define", named["define"]),
    ):
        for name, entry in entries.items():
            scope.declare(name, kind, entry)
    choices = declare_choices(tables, scope)
    named_values = [keys["value"] for keys in tables.values() if "value" in keys]
    values = [scope.declare(entry.name(), "value", entry) for entry in named_values]
    variables = _declare_list(closure.get("variables"), "variable", scope)
    if len(scope.kinds) > MAX_NAMES:
        raise root.error(
            f"the model is over the limit of {MAX_NAMES:,} names.", remedy="Use fewer."
        )
    for name, entry in lists.items():
        scope.fill_list(name, entry)
    scope.define(defines)

    unknowns = (*chain(*choices.values()), *aggregates, *variables)
    _known(named["grid"], unknowns, "[grid]")
    _known(named["guess"], (*unknowns, *values, *named["define"], *named["calibrate"]), "[guess]")
    places = {key: entry.place for key, entry in top.items()}
    # With several agents, "problem.KEY" is the first agent's.
    problems = [
        (s, keys) for n, keys in reversed(tables.items()) for s in ("problem", f"agents.{n}")
    ]
    for section, entries in (*named.items(), *problems, ("equilibrium", closure)):
        places |= {f"{section}.{key}": entry.place for key, entry in entries.items()}
    frequency = top.get("frequency", root.child("frequency", "quarterly"))
    economy = Economy(
        origin=origin,
        name=top["name"].text() if "name" in top else PurePath(origin.file).stem,
        frequency=frequency.text(("annual", "quarterly", "monthly")),
        parameters={name: scope.constant(entry) for name, entry in scalars.items()},
        lists=scope.lists,
        targets={name: _target(entry, scope) for name, entry in named["calibrate"].items()},
        shocks={name: read_shock(name, entry, scope) for name, entry in named["shocks"].items()},
        problems=tuple(
            with_prices(read_problem(n, keys, choices[n], scope), prices, scope)
            for n, keys in tables.items()
        ),
        defines=scope.defines,
        aggregates={name: scope.expression(entry) for name, entry in aggregates.items()},
        variables=variables,
        equations=_equations(closure, variables, scope, len(tables) > 1),
        grids={name: read_grid(name, entry, scope) for name, entry in named["grid"].items()},
        guesses={name: scope.constant(entry) for name, entry in named["guess"].items()},
        places=places,
        correlations=read_correlations(named["shocks"], scope),
    )
    if "population" in top:
        economy = with_population(economy, top["population"], scope)
    _check_use(economy)
    return with_estimation(economy, top, scope)


def _closure(root: Entry, top: _Entries, has_problem: bool) -> _Entries:
    closure: _Entries = {}
    if "equilibrium" in top:
        closure = top["equilibrium"].table(optional=("aggregates", "variables", "equations"))
    if not has_problem and "aggregates" in closure:
        raise closure["aggregates"].error("aggregates are means over agents: add a [problem].")
    if not has_problem and not ("equations" in closure and closure["equations"].value):
        raise root.error(
            "there is no model here.",
            remedy="Add a [problem], or an [equilibrium] with variables and equations. `saddlepath "
            "examples growth` prints a file to start from.",
        )
    return closure


def _declare_list(entry: Entry | None, kind: str, scope: Scope) -> tuple[str, ...]:
    return tuple(scope.declare(item.name(), kind, item) for item in entry.items()) if entry else ()


def _known(entries: _Entries, names: Collection[str], section: str) -> None:
    for name, entry in entries.items():
        if name not in names:
            raise entry.error(
                f"'{name}' is not a variable for {section}.", remedy=suggest(name, names)
            )


def _equations(
    keys: _Entries, variables: tuple[str, ...], scope: Scope, markets: bool
) -> tuple[Relation, ...]:
    equations = scope.relations(keys["equations"]) if "equations" in keys else ()
    for equation in equations:
        if equation.op != "=":
            raise InputError(
                "an inequality belongs in subject_to.",
                equation.place,
                remedy="Here, write it with max or min.",
            )
    if len(equations) != len(variables):
        remedy = "Give one equation for each name in variables."
        if markets and len(equations) > len(variables):
            remedy = (
                "A market-clearing condition is one too many, or a price is missing from "
                "variables. By Walras's law, the budgets clear the last market when all the others "
                "clear: leave its condition out."
            )
        elif markets:
            remedy = "A market-clearing condition is missing. Give one for each price in variables."
        raise (keys.get("equations") or keys["variables"]).error(
            f"there are {len(equations)} equations for {len(variables)} variables.",
            remedy=remedy,
        )
    return equations


def _target(entry: Entry, scope: Scope) -> Relation:
    if not isinstance(entry.value, str):
        raise entry.error(
            'a target is an equation such as "n = 1/3".', remedy="Values go in [parameters]."
        )
    first, *rest = scope.relations(entry, data=True)
    if rest or first.op != "=":
        raise entry.error('a target is one equation, such as "n = 1/3".')
    return first


def read_grid(name: str, entry: Entry, scope: Scope) -> Grid:
    if not isinstance(entry.value, Mapping):
        points = tuple(scope.constant(item, steady=True) for item in entry.items(empty=False))
        return Grid(name, points, True, entry.place)
    keys = entry.table("min", "max", "points", optional=("curvature",))
    order = ("min", "max", "points", "curvature")
    parts = (scope.constant(keys[key], steady=True) if key in keys else ONE for key in order)
    return Grid(name, tuple(parts), False, entry.place)


def _check_use(economy: Economy) -> None:
    """A name that nothing determines is a slip, and would give an arbitrary answer."""
    own = [
        (p.choices, [p.right_hand_side, *p.expressions], f"agents.{p.agent}.choose")
        for p in economy.problems
    ]
    conditions = [side for e in economy.equations for side in (e.left, e.right)]
    everything = [*economy.problem_expressions, *conditions]
    everything += economy.expressions if economy.population else []
    for names, roots, key in (*own, (economy.variables, everything, "equilibrium.variables")):
        used = {s.name for s in symbols(*map(economy.expand, roots))}
        for name in names:
            if name not in used:
                raise InputError(
                    f"nothing depends on '{name}', so nothing determines it.",
                    economy.place(key),
                    remedy="Use it or remove it.",
                )
