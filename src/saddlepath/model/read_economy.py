"""The data of a model file, checked and turned into an Economy."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from pathlib import PurePath

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.graph import ONE, ZERO, Expr, shifted, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import PERIOD, Economy, Origin
from saddlepath.model.entries import Entry
from saddlepath.model.grids import Grid
from saddlepath.model.problem import Problem, Stop, discounted_sum, or_stop
from saddlepath.model.read_shocks import read_shock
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
    top = root.table(optional=("format", "name", "frequency", "problem", "equilibrium", *_NAMED))
    named: dict[str, _Entries] = {key: top[key].named() if key in top else {} for key in _NAMED}
    problem, closure = _sections(root, top)
    aggregates: _Entries = closure["aggregates"].named() if "aggregates" in closure else {}

    scope = Scope()
    if "horizon" in problem:
        scope.declare(PERIOD, "the period", problem["horizon"])
    for kind, entries in (
        ("parameter", {**named["calibrate"], **named["parameters"]}),
        ("shock", named["shocks"]),
        ("aggregate", aggregates),
        ("define", named["define"]),
    ):
        for name, entry in entries.items():
            scope.declare(name, kind, entry)
    choices = _declare_list(problem.get("choose"), "choice", scope)
    variables = _declare_list(closure.get("variables"), "variable", scope)
    if len(scope.kinds) > MAX_NAMES:
        raise root.error(
            f"the model is over the limit of {MAX_NAMES:,} names.", remedy="Use fewer."
        )
    scope.define(named["define"])

    unknowns = (*choices, *aggregates, *variables)
    _known(named["grid"], unknowns, "[grid]")
    _known(named["guess"], (*unknowns, *named["define"], *named["calibrate"]), "[guess]")
    places = {key: entry.place for key, entry in top.items()}
    for section, entries in (*named.items(), ("problem", problem), ("equilibrium", closure)):
        places |= {f"{section}.{key}": entry.place for key, entry in entries.items()}
    frequency = top.get("frequency", root.child("frequency", "quarterly"))
    economy = Economy(
        origin=origin,
        name=top["name"].text() if "name" in top else PurePath(origin.file).stem,
        frequency=frequency.text(("annual", "quarterly", "monthly")),
        parameters={name: scope.constant(entry) for name, entry in named["parameters"].items()},
        targets={name: _target(entry, scope) for name, entry in named["calibrate"].items()},
        shocks={name: read_shock(name, entry, scope) for name, entry in named["shocks"].items()},
        problems=(_problem(problem, choices, scope),) if problem else (),
        defines=scope.defines,
        aggregates={name: scope.expression(entry) for name, entry in aggregates.items()},
        variables=variables,
        equations=_equations(closure, variables, scope),
        grids={name: read_grid(name, entry, scope) for name, entry in named["grid"].items()},
        guesses={name: scope.constant(entry) for name, entry in named["guess"].items()},
        places=places,
    )
    _check_use(economy)
    return economy


def _sections(root: Entry, top: _Entries) -> tuple[_Entries, _Entries]:
    problem: _Entries = {}
    closure: _Entries = {}
    if "problem" in top:
        optional = ("choose", "subject_to", "horizon", "terminal", "stop")
        problem = top["problem"].table("maximize", "discount", optional=optional)
        if "stop" not in problem and not (problem.get("choose") and problem["choose"].value):
            raise top["problem"].error(
                "nothing is chosen.", remedy='Add choose = ["c", "k"], or stop.'
            )
    if "equilibrium" in top:
        closure = top["equilibrium"].table(optional=("aggregates", "variables", "equations"))
    if not problem and "aggregates" in closure:
        raise closure["aggregates"].error("aggregates are means over agents: add a [problem].")
    if not problem and not ("equations" in closure and closure["equations"].value):
        raise root.error(
            "there is no model here.",
            remedy="Add a [problem], or an [equilibrium] with variables and equations. `saddlepath "
            "examples growth` prints a file to start from.",
        )
    return problem, closure


def _declare_list(entry: Entry | None, kind: str, scope: Scope) -> tuple[str, ...]:
    return tuple(scope.declare(item.name(), kind, item) for item in entry.items()) if entry else ()


def _known(entries: _Entries, names: Collection[str], section: str) -> None:
    for name, entry in entries.items():
        if name not in names:
            raise entry.error(
                f"'{name}' is not a variable for {section}.", remedy=suggest(name, names)
            )


def _problem(keys: _Entries, choices: tuple[str, ...], scope: Scope) -> Problem:
    stop = None
    if "stop" in keys:
        kinds = keys["stop"].table(optional=("flow", "payoff"))
        if len(kinds) != 1:
            raise keys["stop"].error('write stop = { flow = "…" } or stop = { payoff = "…" }.')
        (reward,) = kinds.values()
        stop = Stop(scope.expression(reward), "flow" in kinds)
    going_on = discounted_sum(scope.expression(keys["maximize"]), scope.constant(keys["discount"]))
    return Problem(
        right_hand_side=or_stop(going_on, *stop) if stop else going_on,
        choices=choices,
        constraints=scope.relations(keys["subject_to"]) if "subject_to" in keys else (),
        horizon=scope.constant(keys["horizon"]) if "horizon" in keys else None,
        terminal=_terminal(keys, choices, scope) if "terminal" in keys else ZERO,
    )


def _terminal(keys: _Entries, choices: tuple[str, ...], scope: Scope) -> Expr:
    """`a` and `a(-1)` both mean the stock left after the last period."""
    entry = keys["terminal"]
    if "horizon" not in keys:
        raise entry.error(
            "a terminal value needs a horizon.", remedy="Add one, or remove this line."
        )
    terminal = scope.expand(scope.expression(entry))
    if any(s.name in choices and s.shift == 0 for s in symbols(terminal)):
        return shifted(terminal, -1, choices)
    return terminal


def _equations(keys: _Entries, variables: tuple[str, ...], scope: Scope) -> tuple[Relation, ...]:
    equations = scope.relations(keys["equations"]) if "equations" in keys else ()
    for equation in equations:
        if equation.op != "=":
            raise InputError(
                "an inequality belongs in subject_to.",
                equation.place,
                remedy="Here, write it with max or min.",
            )
    if len(equations) != len(variables):
        raise (keys.get("equations") or keys["variables"]).error(
            f"there are {len(equations)} equations for {len(variables)} variables.",
            remedy="Give one equation for each name in variables.",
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
    own = list(economy.problem_expressions)
    conditions = [side for e in economy.equations for side in (e.left, e.right)]
    for names, roots, key in (
        (economy.choices, own, "problem.choose"),
        (economy.variables, own + conditions, "equilibrium.variables"),
    ):
        used = {s.name for s in symbols(*map(economy.expand, roots))}
        for name in names:
            if name not in used:
                raise InputError(
                    f"nothing depends on '{name}', so nothing determines it.",
                    economy.place(key),
                    remedy="Use it or remove it.",
                )
