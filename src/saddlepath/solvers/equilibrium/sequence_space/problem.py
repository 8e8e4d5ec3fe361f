"""A household's problem when prices change over time, and the whole path of them is known.

A *price* is anything in the problem that all households share and that may move, at the date at
which it is written: w, pi(+1), an aggregate shock, or a parameter that an experiment changes.
Each becomes a number that is given in the period, so the conditions are derived only once.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    certain,
    make,
    shifted,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.interface import option
from saddlepath.model.economy import PERIOD, Economy, expand
from saddlepath.model.problem import Problem
from saddlepath.model.shocks import Autoregression
from saddlepath.solvers.equilibrium.households import alone
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.from_model import euler_system

_USUAL_NAMES = ("c", "consumption", "cons", "consumo")
# A gift of consumption goods. The space keeps the name apart from any of the user's.
GIFT = sym("a gift")


def _given(price: Expr) -> Expr:
    return sym(f"given {price}")


@dataclass(frozen=True, eq=False)
class HouseholdProblem:
    economy: Economy
    floored: tuple[str, ...]
    # The parameters that change over time.
    moving: frozenset[str]

    @cached_property
    def dated(self) -> frozenset[str]:
        return self.economy.dated | self.moving

    @cached_property
    def own_defines(self) -> dict[str, Expr]:
        return self.economy.defines_using(self.economy.own_names)

    @property
    def stated(self) -> Problem:
        assert self.economy.problem is not None
        return self.economy.problem

    def _written_out(self, root: Expr) -> Expr:
        return expand(root, self.own_defines, self.dated)

    @cached_property
    def means(self) -> dict[str, Expr]:
        """Each name that is a mean over households, and what it is the mean of.

        A define whose dates reach beyond a household's state is left out.
        """
        economy, own = self.economy, self.economy.own_names
        known = {*map(sym, own), *(sym(x, -1) for x in economy.states)}
        bodies = {name: sym(name) for name in own if name in economy.reported}
        bodies |= {**economy.aggregates, **self.own_defines}
        roots = {name: certain(self._written_out(body)) for name, body in bodies.items()}
        return {
            name: root
            for name, root in roots.items()
            if {s for s in symbols(root) if s.name in own} <= known
        }

    def responds(self, name: str) -> bool:
        """Whether prices can move that mean. They cannot if it is one of own shocks alone."""
        movers = self.dated - {*self.economy.own_shocks, PERIOD if self.economy.horizon else ""}
        return any(s.name in movers for s in symbols(self.means[name], *self.demography))

    @cached_property
    def demography(self) -> list[Expr]:
        """The expressions of [population], if there is one."""
        population = self.economy.population
        return [*map(self._written_out, population.expressions if population else ())]

    @cached_property
    def last(self) -> Expr:
        """1 at the last age, and otherwise 0."""
        return make(">=", sym(PERIOD), self.stated.horizon) if self.stated.horizon else ZERO

    @cached_property
    def terminal(self) -> Expr:
        """The terminal value, as the last age sees it."""
        root = shifted(self._written_out(self.stated.terminal), 1, self.economy.dated)
        return substitute(root, {sym(PERIOD, 1): sym(PERIOD) + 1}) if self.stated.horizon else root

    @cached_property
    def prices(self) -> tuple[Expr, ...]:
        """With each ss(…), which is constant."""
        roots = [self.stated.right_hand_side, *(c.residual for c in self.stated.constraints)]
        nodes = walk(
            [*map(self._written_out, roots), *self.means.values(), self.terminal, *self.demography]
        )
        shared = self.dated - {*self.economy.own_names}
        return tuple(x for x in nodes if x.op == "ss" or (x.op == "sym" and x.name in shared))

    def rewritten(self, root: Expr) -> Expr:
        """In terms of the system's inputs and unknowns."""
        return substitute(self._written_out(root), {x: _given(x) for x in self.prices})

    @cached_property
    def system(self) -> EulerSystem:
        return self._system_of(self.stated)

    @cached_property
    def last_system(self) -> EulerSystem:
        """The future keeps its place with a weight of 0, so that the unknowns are the same."""
        stated, beta = self.stated, self.stated.discount
        return self._system_of(
            stated.with_sum(stated.objective + beta * self.terminal, beta * (1 - self.last))
        )

    def _system_of(self, problem: Problem) -> EulerSystem:
        """With a horizon, age is the first of the household's shocks."""
        given = tuple(_given(price).name for price in self.prices)
        endless = replace(self.economy, problems=(replace(problem, horizon=None, terminal=ZERO),))
        own = alone(endless, self.floored, self.rewritten)
        if problem.horizon:
            own = replace(
                own, shocks={PERIOD: Autoregression(name=PERIOD, sigma=ZERO), **own.shocks}
            )
        # As aggregates, the prices have dates and are not chosen.
        return replace(
            euler_system(replace(own, aggregates=dict.fromkeys(given, ZERO))), given=given
        )

    def scaled(self, root: Expr, name: str, factor: Expr) -> Expr:
        """With a choice or a define multiplied by a factor."""
        others = {x: body for x, body in self.own_defines.items() if x != name}
        root = expand(root, others, self.dated)
        return substitute(root, {s: s * factor for s in symbols(root) if s.name == name})


household_problem = lru_cache(maxsize=32)(HouseholdProblem)


def consumption_of(economy: Economy, name: str | None = None) -> str:
    """The user's choice, or else a usual name, or else the only choice that is no stock."""
    known = [*economy.choices, *economy.defines_using(economy.choices)]
    flows = [x for x in economy.choices if x not in economy.states]
    name = name or next((x for x in known if x.lower() in _USUAL_NAMES), None)
    if name is None and len(flows) != 1:
        raise InputError(
            "it is not clear which choice is consumption.",
            economy.place("problem.choose"),
            remedy=f"Call it c, or name it with {option('--consumption')}.",
        )
    if (name := name or flows[0]) not in known:
        raise InputError(f"a household does not choose '{name}'.", remedy=suggest(name, known))
    return name


@lru_cache(maxsize=8)
def with_gift(economy: Economy, consumption: str) -> Economy:
    """The economy in which each household also receives GIFT units of consumption for free."""
    assert economy.problem is not None
    economy, good = (
        replace(economy, parameters={**economy.parameters, GIFT.name: ZERO}),
        sym(consumption),
    )
    if consumption in economy.defines:
        more = {consumption: economy.defines[consumption] + GIFT}
        return replace(economy, defines={**economy.defines, **more})
    (problem,), stocks = economy.problems, {sym(x, -1) for x in economy.states}
    own = economy.defines_using(economy.choices)
    constraints = [c.map(lambda x: expand(x, own, economy.dated)) for c in problem.constraints]
    paid = tuple(
        c.map(lambda x: substitute(x, {good: good - GIFT}))
        if stocks & {*symbols(c.residual)}
        else c
        for c in constraints
    )
    if GIFT not in symbols(*(c.residual for c in paid)):
        raise InputError(
            f"no constraint holds both {consumption} and an inherited stock, so none is a budget.",
            economy.place("problem.subject_to"),
            remedy=f"Write the budget as one line, or use {option('--consumption')}.",
        )
    return replace(economy, problems=(replace(problem, constraints=paid),))
