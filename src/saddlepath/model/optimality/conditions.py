"""The optimality conditions of the agents' problems.

An agent with the right-hand side F and constraints g_i = 0 (or g_i >= 0) has the Lagrangian

    L = F + sum_i lambda_i g_i,

where g = right - left for an equation, so that a budget's multiplier is positive. Its stochastic
discount factor is M(t, t + 1) = dF/dV(+1), which is beta for a discounted sum. By the envelope
theorem, a choice x that appears in L at the lags s has the condition

    0 = E_t sum_s M(t, t + s) dL(t + s)/dx(t),

where M(t, t + s) is the product of the factors of the periods between. An inequality adds
mu_i >= 0 and mu_i g_i = 0. All that the agent does not choose is held fixed in differentiating.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import derivative, pathwise_derivative
from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    domain,
    shifted,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy, expand
from saddlepath.model.optimality.recursion import in_terms_of_value
from saddlepath.model.problem import UNNAMED, Problem
from saddlepath.text import Text


class NotLocal(InputError):
    """The model has no local solution, though it may have a global one."""


@dataclass(frozen=True)
class Constraint:
    """`gap` is zero where an equation holds, and positive where an inequality is slack."""

    relation: Relation
    multiplier: str
    gap: Expr
    # Its place among the economy's constraints.
    index: int

    @property
    def inequality(self) -> bool:
        return self.relation.op != "="


class ConditionTerm(NamedTuple):
    """The effect of today's `choice` on the Lagrangian of `lead` periods later."""

    choice: str
    lead: int
    # The derivative in choice(-lead), dated as in the period where it arises.
    derivative: Expr
    # The same, discounted to today and dated from today.
    discounted: Expr
    # Whether it comes from the terminal value, and so counts only just before the horizon.
    terminal: bool


@dataclass(frozen=True, eq=False)
class AgentConditions:
    """One agent's part of the conditions. `problem` has its defines written out."""

    problem: Problem
    constraints: tuple[Constraint, ...]
    lagrangian: Expr
    terms: tuple[ConditionTerm, ...]


@dataclass(frozen=True, eq=False)
class Conditions:
    """The Kuhn-Tucker system of all the agents. Each condition holds in expectation at t."""

    agents: tuple[AgentConditions, ...]
    # V = F, for each value that has a name or that the conditions hold.
    recursions: tuple[Relation, ...]
    # What the conditions add to the economy's unknowns: the multipliers, then any unnamed values.
    unknowns: tuple[str, ...]
    # The economy's dated names, and those unknowns.
    dated: frozenset[str]
    # What the problems, as they were written, need to be positive.
    positive: tuple[Expr, ...]

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        return tuple(c for agent in self.agents for c in agent.constraints)

    @cached_property
    def multipliers(self) -> tuple[str, ...]:
        return tuple(c.multiplier for c in self.constraints)

    @cached_property
    def terms(self) -> tuple[ConditionTerm, ...]:
        return tuple(term for agent in self.agents for term in agent.terms)

    @cached_property
    def stationarity(self) -> Mapping[str, Expr]:
        """By choice, what must be zero far from any horizon. It is linear in the multipliers."""
        choices = (name for agent in self.agents for name in agent.problem.choices)
        return {name: self.condition(name) for name in choices}

    def condition(self, choice: str, periods_left: float = math.inf) -> Expr:
        """What must be zero when so many periods are left after this one."""
        kept = (
            term.discounted
            for term in self.terms
            if term.choice == choice
            and (term.lead == periods_left + 1 if term.terminal else term.lead <= periods_left)
        )
        return sum(kept, ZERO)

    def marginal(self, choice: Expr, terminal: bool = False) -> Expr:
        """The derivative of a period's Lagrangian, or of the terminal value, in a dated choice."""
        key = choice.name, -choice.shift, terminal
        found = (t.derivative for t in self.terms if (t.choice, t.lead, t.terminal) == key)
        return next(found, ZERO)

    def coefficients(self, root: Expr) -> list[Expr]:
        """Of something linear in today's multipliers: the constant, then that of each one."""
        multipliers = [sym(name) for name in self.multipliers]
        constant = substitute(root, dict.fromkeys(multipliers, ZERO))
        return [constant, *(derivative(root, multiplier) for multiplier in multipliers)]


def positive_parts(*roots: Expr) -> tuple[Expr, ...]:
    """What stands under a logarithm, a root, or a power that is no integer literal."""
    under = [node.args[0] for node in walk(roots) if node.op in ("log", "sqrt")]
    return tuple(dict.fromkeys([*domain(*roots), *under]))


@lru_cache(maxsize=32)
def conditions(economy: Economy, keep_prices: bool = False) -> Conditions:
    """With every define written out, or if `keep_prices` only those that the choices move."""
    if not economy.problems:
        raise InputError(
            "this model has only equations, and no [problem].", economy.place(), remedy="Add one."
        )
    moved = chosen_defines(economy) if keep_prices else economy.defines
    write_out = partial(expand, defines=moved, dated=economy.dated)
    names, stem = _multiplier_names(economy), unused_stem(economy, "V")
    values = [
        "_".join(filter(None, (stem, p.agent))) if p.value == UNNAMED else p.value
        for p in economy.problems
    ]
    dated, numbered = economy.dated | {*names, *values}, enumerate(names)
    agents = []
    for written, value in zip(economy.problems, values, strict=True):
        problem = replace(
            written,
            right_hand_side=write_out(written.right_hand_side),
            constraints=tuple(relation.map(write_out) for relation in written.constraints),
            terminal=economy.expand(written.terminal),
        ).with_value(value)
        _require_recursive(problem, economy)
        agents.append(
            _agent_conditions(problem, numbered, dated, economy.policy_slopes, keep_prices)
        )
    used = {s.name for s in symbols(*(t.discounted for agent in agents for t in agent.terms))}
    unnamed = [name for name in values if name in used and name not in economy.dated]
    place = economy.place("problem.maximize")
    recursions = tuple(
        Relation(
            sym(p.value),
            "=",
            p.going_on,
            place,
            Text("the recursion for {value}", value=p.value),
            Text("recursion for {value}", value=p.value),
        )
        for p in (agent.problem for agent in agents)
        if p.value in (*economy.value_functions, *unnamed)
    )
    roots = [x for a in agents for x in (a.problem.reward, *(c.gap for c in a.constraints))]
    roots += [a.problem.discount for a in agents if _varies(a.problem.discount, dated)]
    unknowns = (*names, *unnamed)
    return Conditions(
        tuple(agents), recursions, unknowns, economy.dated | {*unknowns}, positive_parts(*roots)
    )


def _agent_conditions(
    problem: Problem,
    multipliers: Iterator[tuple[int, str]],
    dated: frozenset[str],
    slopes: Mapping[tuple[Expr, Expr], float] | None,
    for_reading: bool,
) -> AgentConditions:
    """Takes from `multipliers` an index and a name for each constraint."""
    from saddlepath.expressions.algebra import tidy

    constraints = tuple(
        Constraint(c, name, c.right - c.left if c.op == "=" else c.residual, index)
        for c, (index, name) in zip(problem.constraints, multipliers, strict=False)
    )
    lagrangian = sum((sym(c.multiplier) * c.gap for c in constraints), problem.going_on)
    shown = partial(in_terms_of_value, problem) if for_reading else lambda root: root
    terms = []
    for source, terminal in ((lagrangian, False), (problem.terminal, True)):
        marginals = {
            s: pathwise_derivative(source, s) for s in symbols(source) if s.name in problem.choices
        }
        if not problem.commitment:
            marginals = _through_policy(marginals, slopes or {})
        for date in sorted(marginals, key=lambda s: -s.shift):
            lead, marginal = -date.shift, marginals[date]
            later = shifted(tidy(shown(marginal), dated), lead, dated)
            discounted = _discount_over(lead, shown(problem.discount), dated) * later
            terms.append(ConditionTerm(date.name, lead, marginal, discounted, terminal))
    return AgentConditions(problem, constraints, lagrangian, tuple(terms))


def _through_policy(
    marginals: Mapping[Expr, Expr], slopes: Mapping[tuple[Expr, Expr], float]
) -> dict[Expr, Expr]:
    """Without commitment, a future choice moves only with the stocks that are left to it."""
    total = {date: marginal for date, marginal in marginals.items() if date.shift <= 0}
    for (later, stock), slope in slopes.items():
        if later in marginals:
            total[stock] = total.get(stock, ZERO) + slope * marginals[later]
    return total


def _varies(root: Expr, dated: frozenset[str]) -> bool:
    return any(s.name in dated for s in symbols(root))


def _discount_over(periods: int, discount: Expr, dated: frozenset[str]) -> Expr:
    """M(t, t + periods). Backwards, it is the inverse of the factors of the past periods."""
    if not _varies(discount, dated):
        return discount**periods
    between = range(min(periods, 0), max(periods, 0))
    product = math.prod((shifted(discount, s, dated) for s in between), start=ONE)
    return product if periods >= 0 else 1 / product


def _require_recursive(problem: Problem, economy: Economy) -> None:
    """Refuses the problems for which the conditions above would be wrong."""
    sides = [side for c in problem.constraints for side in (c.left, c.right)]
    roots, place = [problem.going_on, *sides], economy.place("problem.maximize")
    elsewhere = [s for s in symbols(problem.going_on) if s is not problem.next_value]
    if any(s.name == problem.value for s in (*elsewhere, *symbols(*sides))):
        raise InputError(
            f"an agent's own value may enter its problem only as {problem.next_value}, in what it "
            "maximises.",
            place,
            remedy="Remove it from the constraints, and at other dates.",
        )
    for node in walk(roots):
        if node.op == "E" and node.shift < 0:
            raise InputError(
                f"{node} was formed in an earlier period.",
                place,
                remedy="Make it a choice with a constraint of its own, and use the lag of that "
                "choice.",
            )
    if economy.policy_slopes is None and needs_slopes(problem, economy):
        raise NotLocal(
            Text("without commitment, the optimality conditions hold the slopes of the policy."),
            economy.place("problem.commitment"),
            remedy=Text("Use vfi, or linear if the problem is linear-quadratic."),
        )
    if problem.is_static:
        for s in symbols(*roots):
            if s.shift > 0 and s.name in problem.choices:
                raise InputError(
                    f"a static problem cannot choose {s}.",
                    place,
                    remedy="Give the agent a discount factor.",
                )


def needs_slopes(problem: Problem, economy: Economy) -> bool:
    """Whether the problem holds future choices to which the agent cannot commit."""
    if problem.commitment:
        return False
    used = symbols(*map(economy.expand, (problem.going_on, *problem.expressions)))
    return any(s.shift > 0 and s.name in problem.choices for s in used)


def chosen_defines(economy: Economy) -> dict[str, Expr]:
    """The defines that the agents' own choices move, unlike prices."""
    return economy.defines_using((*economy.choices, *economy.value_functions))


def plain_aggregates(economy: Economy) -> dict[str, Expr]:
    """The aggregates that can be replaced by what they are the mean of."""
    return {
        name: body
        for name, body in economy.aggregates.items()
        if not any(
            s.name in economy.aggregates or s.shift > 0
            for s in symbols(economy.expand(body), inside=True)
        )
    }


def obstacle(economy: Economy) -> InputError | None:
    """Why the economy has no deterministic steady state, if it has none."""
    if economy.population:
        return InputError(
            Text("the members of a population never settle at a steady state."),
            economy.place("population"),
            remedy=Text("Use `solve`, which gives the stationary distribution and its aggregates."),
        )
    if economy.stops:
        return InputError(
            Text("a stopping problem has no steady state, and nothing to linearise."),
            economy.place("problem.stop"),
            remedy=Text("Use `solve`, which gives its value and its reservation point."),
        )
    if economy.horizon is not None:
        return InputError(
            Text("a problem with a finite horizon has no steady state, and nothing to linearise."),
            economy.place("problem.horizon"),
            remedy=Text(
                "Use `solve` for its rules by period and `simulate` for its profiles, or remove "
                "horizon."
            ),
        )
    if any(problem.taste for problem in economy.problems):
        return InputError(
            Text("a problem with taste shocks has no steady state, and nothing to linearise."),
            economy.place("problem.taste"),
            remedy=Text("Use `solve`, which gives the probability of each choice."),
        )
    for shock in economy.shocks.values():
        if shock.idiosyncratic:
            return InputError(
                Text(
                    "with the idiosyncratic shock {name}, households never settle at a steady "
                    "state.",
                    name=shock.name,
                ),
                shock.place,
                remedy=Text(
                    "Use `solve`, which gives the stationary distribution and its aggregates."
                ),
            )
    return None


def require_stationary(economy: Economy) -> None:
    if error := obstacle(economy):
        raise error


def unused_stem(economy: Economy, wanted: str) -> str:
    """A name to which _1, _2 and so on can be added: `wanted`, unless the user has taken it."""
    taken = {
        n.split("_")[0]
        for n in (*economy.dated, *economy.parameters, *economy.targets, *economy.lists)
    }
    return next(x for i in itertools.count() if (x := f"{wanted}{i or ''}") not in taken)


def _multiplier_names(economy: Economy) -> list[str]:
    """lambda_i for equations and mu_i for inequalities, or other letters where those are taken."""
    spare = (f"{letter}{i or ''}" for i in itertools.count() for letter in ("nu", "xi", "zeta"))
    equal, unequal = (
        next(x for x in itertools.chain([wanted], spare) if unused_stem(economy, x) == x)
        for wanted in ("lambda", "mu")
    )
    return [
        f"{equal if relation.op == '=' else unequal}_{i}"
        for i, relation in enumerate(economy.constraints, 1)
    ]
