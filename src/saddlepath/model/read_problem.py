"""The [problem] table of a model file, or its [agents.NAME] tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from saddlepath.errors import suggest
from saddlepath.expressions.graph import ZERO, Expr, shifted, sym, symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.model.entries import Entry
from saddlepath.model.problem import UNNAMED, Problem, Stop, discounted_sum, or_stop
from saddlepath.model.scope import Scope

_Entries = Mapping[str, Entry]
_OPTIONAL = ("choose", "subject_to", "horizon", "terminal", "stop", "value", "commitment", "taste")


def problem_tables(top: _Entries) -> dict[str, _Entries]:
    """The keys of each problem, by the agent's name. That of [problem] is empty."""
    if "problem" in top and "agents" in top:
        raise top["agents"].error(
            "the file has both [problem] and [agents].",
            remedy="Rename [problem] to [agents.NAME], with a name of your choice.",
        )
    if "problem" in top:
        return {"": _keys(top["problem"], static=False)}
    agents = top["agents"].named() if "agents" in top else {}
    if "maximize" in agents:
        raise top["agents"].error("this agent has no name.", remedy="Write [agents.NAME].")
    return {name: _keys(entry, static=True) for name, entry in agents.items()}


def _keys(entry: Entry, static: bool) -> _Entries:
    keys = entry.table("maximize", optional=("discount", *_OPTIONAL))
    if "value" in keys and "discount" in keys:
        raise keys["discount"].error(
            "the problem has both value and discount.",
            remedy="With value, maximize is the whole right-hand side: remove discount, and write "
            f"the discount factor there, as in u + beta*E[{keys['value'].name()}(+1)].",
        )
    if "value" not in keys and (not static or keys.keys() & {"stop", "terminal"}):
        entry.table("discount", optional=keys)
    if not (keys.keys() & {"stop", "value"} or ("choose" in keys and keys["choose"].value)):
        raise entry.error("nothing is chosen.", remedy='Add choose = ["c", "k"], or stop.')
    return keys


def declare_choices(tables: Mapping[str, _Entries], scope: Scope) -> dict[str, tuple[str, ...]]:
    """Each agent's choices."""
    choices: dict[str, tuple[str, ...]] = {}
    for agent, keys in tables.items():
        items = keys["choose"].items() if "choose" in keys else []
        for item in items:
            if others := [other for other, names in choices.items() if item.name() in names]:
                raise item.error(
                    f"{item.name()} is chosen by two agents: {others[0]} and {agent}.",
                    remedy="Give each agent its own variable. Then add a price to the variables of "
                    "[equilibrium], and an equation that makes the two equal.",
                )
        choices[agent] = tuple(scope.declare(item.name(), "choice", item) for item in items)
    return choices


def recursive_prices(tables: Mapping[str, _Entries], defines: _Entries) -> dict[str, Entry]:
    """Without commitment, the defines that hold their own lead, as a long bond's price does.

    They cannot be written out, so each becomes a choice that an equality sets.
    """
    keys = tables.get("", {})
    if "commitment" not in keys or keys["commitment"].flag():
        return {}
    uses = {name: symbols(entry.expression()) for name, entry in defines.items()}
    found: dict[str, Entry] = {}
    for name in defines:
        reached = [s.name for s in uses[name] if s.shift > 0]
        for other in reached:
            if other not in found:
                reached += {s.name for s in uses.get(other, ())}.difference(reached)
        if name in reached:
            found[name] = defines[name]
    return found


def with_prices(problem: Problem, prices: _Entries, scope: Scope) -> Problem:
    """The problem with the choices and equalities of `recursive_prices`."""
    added = (Relation(sym(x), "=", scope.expression(e), e.place) for x, e in prices.items())
    return replace(
        problem, choices=(*problem.choices, *prices), constraints=(*problem.constraints, *added)
    )


def read_problem(agent: str, keys: _Entries, choices: tuple[str, ...], scope: Scope) -> Problem:
    value = keys["value"].name() if "value" in keys else UNNAMED
    going_on = scope.expression(keys["maximize"])
    if "value" in keys:
        _check_recursion(scope.expand(going_on), value, keys["maximize"])
    elif "discount" in keys:
        going_on = discounted_sum(going_on, scope.expand(scope.expression(keys["discount"])))
    return Problem(
        right_hand_side=or_stop(going_on, *_stop(keys, scope)) if "stop" in keys else going_on,
        choices=choices,
        constraints=scope.relations(keys["subject_to"]) if "subject_to" in keys else (),
        horizon=scope.constant(keys["horizon"]) if "horizon" in keys else None,
        terminal=_terminal(keys, choices, scope) if "terminal" in keys else ZERO,
        value=value,
        agent=agent,
        commitment=keys["commitment"].flag() if "commitment" in keys else True,
        taste=_taste(keys["taste"], choices, scope) if "taste" in keys else {},
    )


def _check_recursion(root: Expr, value: str, entry: Entry) -> None:
    later = sym(value, 1)
    for s in symbols(root):
        if s.name == value and s is not later:
            raise entry.error(
                f"maximize holds {s}, and may hold only next period's value.",
                remedy=f"Write E[{later}].",
            )
    if later not in symbols(root):
        raise entry.error(
            f"with value, maximize is the whole right-hand side, and this one has no {later}.",
            remedy=f"Add a term such as beta*E[{later}].",
        )
    if later in walk([root], stop={n for n in walk([root]) if n.op == "E" and not n.shift}):
        raise entry.error(
            f"{later} stands outside an expectation.",
            remedy=f"It is not known today. Put it inside E[…], as in beta*E[{later}].",
        )


def _stop(keys: _Entries, scope: Scope) -> Stop:
    kinds = keys["stop"].table(optional=("flow", "payoff"))
    if len(kinds) != 1:
        raise keys["stop"].error('write stop = { flow = "…" } or stop = { payoff = "…" }.')
    (reward,) = kinds.values()
    return Stop(scope.expression(reward), "flow" in kinds)


def _taste(entry: Entry, choices: tuple[str, ...], scope: Scope) -> dict[str, Expr]:
    scales = entry.named()
    for name, scale in scales.items():
        if name not in choices:
            raise scale.error(f"'{name}' is not one of the choices.", remedy=suggest(name, choices))
        if scope.constant(scale).value < 0:
            raise scale.error(f"the taste shock of {name} has a negative scale.")
    return {name: scope.constant(scale) for name, scale in scales.items()}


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
