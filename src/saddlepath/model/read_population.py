"""The [population] table of a model file."""

from __future__ import annotations

from dataclasses import replace

from saddlepath.errors import suggest
from saddlepath.expressions.graph import Expr, symbols
from saddlepath.model.demography import Demography
from saddlepath.model.economy import Economy
from saddlepath.model.entries import Entry
from saddlepath.model.scope import Scope

_KEYS = ("start", "survive", "entrants", "growth")


def with_population(economy: Economy, entry: Entry, scope: Scope) -> Economy:
    """Each entrant(x) that the scope has met becomes an aggregate of that name."""
    keys = entry.table(optional=_KEYS)
    _check_agents(economy, entry)

    def shared(entry: Entry) -> Expr:
        root = scope.expression(entry)
        if own := [s for s in symbols(scope.expand(root)) if s.name in economy.own_names]:
            raise entry.error(
                f"{entry.title} is the same for all, so it cannot use {own[0].name}.",
                remedy="Use numbers, parameters, aggregates and the equilibrium's variables.",
            )
        return root

    start = keys["start"].named() if "start" in keys else {}
    for name, level in start.items():
        if name not in economy.states:
            hint = "A shock's first distribution is its `initial`." * (name in economy.shocks)
            raise level.error(
                f"'{name}' is not a stock of the problem.",
                remedy=hint or suggest(name, economy.states) if economy.states else "Remove it.",
            )
    if missing := [name for name in economy.states if name not in start]:
        example = ", ".join(f"{name} = 0" for name in economy.states)
        raise keys.get("start", entry).error(
            f"an entrant's {missing[0]} is not given.",
            remedy=f"Write start = {{ {example} }}, with the levels that an entrant has.",
        )
    readers = {"survive": scope.expression, "entrants": shared, "growth": shared}
    given = {key: read(keys[key]) for key, read in readers.items() if key in keys}
    stocks = {name: shared(start[name]) for name in economy.states}
    means, scope.entrant_means = scope.entrant_means or {}, None
    return replace(
        economy,
        population=Demography(stocks, entrant_means=tuple(means), **given),
        aggregates={**economy.aggregates, **means},
        places={**economy.places, **{f"population.{key}": x.place for key, x in keys.items()}},
    )


def _check_agents(economy: Economy, entry: Entry) -> None:
    if len(economy.problems) != 1 or economy.problems[0].is_static:
        raise entry.error(
            "a population is made of one kind of agent, who looks ahead.",
            remedy="Give one [problem] with a discount or a value. Write other agents' "
            "conditions under [define] or [equilibrium].",
        )
    if economy.stops:
        raise entry.error(
            "stop cannot be used with [population].",
            remedy='Write leaving as a choice of 0 or 1, with discount = "beta*stay" and '
            'survive = "stay".',
        )
    if not (economy.states or economy.horizon or economy.own_shocks):
        raise entry.error(
            "the agents have no age, no stock and no shock of their own, so they do not differ.",
            remedy="Add idiosyncratic = true to a shock, or remove [population].",
        )
