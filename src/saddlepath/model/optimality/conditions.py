"""The optimality conditions of a [problem], and the square system that local methods solve.

With the period return u and constraints g_i = 0 (or g_i >= 0), the Lagrangian is

    E sum_t beta^t L(t),    L = u + sum_i lambda_i g_i,

where g = right - left for an equation, so that a budget's multiplier is positive. A choice x
that appears in L at the lags s has the condition

    0 = E_t sum_s beta^s dL(t + s)/dx(t),

and an inequality adds mu_i >= 0 and mu_i g_i = 0. Aggregates and [equilibrium] variables are
held fixed in differentiating. Only afterwards is K = k imposed.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import ZERO, Expr, domain, shifted, sym, symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy, Problem, expand


@dataclass(frozen=True)
class Constraint:
    """`gap` is zero where an equation holds, and positive where an inequality is slack."""

    relation: Relation
    multiplier: str
    gap: Expr
    # Its place among the problem's constraints.
    index: int

    @property
    def inequality(self) -> bool:
        return self.relation.op != "="


@dataclass(frozen=True, eq=False)
class Conditions:
    """The agent's Kuhn-Tucker system. Each condition holds in expectation at t."""

    lagrangian: Expr
    constraints: tuple[Constraint, ...]
    # By choice, the derivative of the Lagrangian, which is zero. It is linear in the multipliers.
    stationarity: Mapping[str, Expr]
    # The economy's dated names, and the multipliers.
    dated: frozenset[str]
    # What the problem, as it was written, needs to be positive.
    positive: tuple[Expr, ...]

    @property
    def multipliers(self) -> tuple[str, ...]:
        return tuple(c.multiplier for c in self.constraints)


@dataclass(frozen=True, eq=False)
class System:
    """As many equations as unknowns, free of defines. Each holds in expectation at t."""

    economy: Economy
    # The economy's endogenous names, then the multipliers that could not be eliminated.
    unknowns: tuple[str, ...]
    equations: tuple[Relation, ...]
    dated: frozenset[str]
    # The same equations for messages: as the user wrote them, where the user did.
    written: tuple[Relation, ...]
    # Each of the other multipliers, in terms of the unknowns.
    eliminated: Mapping[str, Expr] = field(default_factory=dict)
    # The inequalities that are left out, and those that stand as equations.
    slack: tuple[Constraint, ...] = ()
    binding: tuple[Constraint, ...] = ()
    positive: tuple[Expr, ...] = ()

    def expand(self, root: Expr) -> Expr:
        """In terms of the unknowns alone: defines written out, and K replaced by k."""
        return expand(root, {**_imposed(self.economy), **self.eliminated}, self.dated)


def positive_parts(*roots: Expr) -> tuple[Expr, ...]:
    """What stands under a logarithm, a root, or a power that is no integer literal."""
    under = [node.args[0] for node in walk(roots) if node.op in ("log", "sqrt")]
    return tuple(dict.fromkeys([*domain(*roots), *under]))


@lru_cache(maxsize=32)
def conditions(economy: Economy, keep_prices: bool = False) -> Conditions:
    """With every define written out, or if `keep_prices` only those that the choices move."""
    from saddlepath.expressions.algebra import tidy

    problem = _problem(economy)
    moved = chosen_defines(economy) if keep_prices else economy.defines
    constraints: list[Constraint] = []
    for relation, name in zip(problem.constraints, _multiplier_names(economy), strict=True):
        left, right = (expand(x, moved, economy.dated) for x in (relation.left, relation.right))
        written = replace(relation, left=left, right=right)
        gap = right - left if relation.op == "=" else written.residual
        constraints.append(Constraint(written, name, gap, len(constraints)))
    objective = expand(problem.objective, moved, economy.dated)
    lagrangian = sum((sym(c.multiplier) * c.gap for c in constraints), objective)
    dated = economy.dated | {c.multiplier for c in constraints}
    stationarity = {}
    for name in problem.choices:
        dates = sorted((s for s in symbols(lagrangian) if s.name == name), key=lambda s: -s.shift)
        total = ZERO
        for date in dates:
            slope = tidy(derivative(lagrangian, date), dated)
            total += problem.discount**-date.shift * shifted(slope, -date.shift, dated)
        stationarity[name] = total
    positive = positive_parts(objective, *(c.gap for c in constraints))
    return Conditions(lagrangian, tuple(constraints), stationarity, dated, positive)


def system(economy: Economy, binding: frozenset[int] = frozenset()) -> System:
    """Inequalities are taken as slack, but for `binding`: indices into the constraints."""
    return _system(economy, binding)


@lru_cache(maxsize=128)
def _system(economy: Economy, binding: frozenset[int]) -> System:
    stated = [*_aggregation(economy), *map(economy.expand_relation, economy.equations)]
    if economy.problem is None:
        return System(economy, economy.endogenous, tuple(stated), economy.dated, economy.equations)
    from saddlepath.model.optimality.multipliers import eliminate

    require_stationary(economy)
    agent, imposed = conditions(economy), _imposed(economy)
    limits = [(c.index in binding, c) for c in agent.constraints if c.inequality]
    slack = [c for binds, c in limits if not binds]
    optimality, eliminated = eliminate(economy, agent, slack)
    given = economy.problem.constraints
    held = [replace(given[c.index], op="=") for c in agent.constraints if c not in slack]

    def impose(root: Expr) -> Expr:
        return expand(root, imposed, economy.dated)

    def imposing(relation: Relation) -> Relation:
        return replace(relation, left=impose(relation.left), right=impose(relation.right))

    count = len(economy.aggregates)
    equations = [
        *map(imposing, (*optimality, *held)),
        *(replace(mean, right=impose(mean.right)) for mean in stated[:count]),
        *map(imposing, stated[count:]),
    ]
    return System(
        economy,
        (*economy.endogenous, *(name for name in agent.multipliers if name not in eliminated)),
        tuple(equations),
        agent.dated,
        (*optimality, *held, *stated[:count], *economy.equations),
        {name: impose(body) for name, body in eliminated.items()},
        tuple(replace(c, gap=impose(c.gap)) for c in slack),
        tuple(replace(c, gap=impose(c.gap)) for binds, c in limits if binds),
        tuple(map(impose, agent.positive)),
    )


def chosen_defines(economy: Economy) -> dict[str, Expr]:
    """The defines that the agent's own choices move, unlike prices."""
    return {
        name: body
        for name, body in economy.defines.items()
        if any(s.name in economy.choices for s in symbols(economy.expand(body)))
    }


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
    problem = economy.problem
    if problem and problem.stop:
        return InputError(
            "a stopping problem has no steady state, and nothing to linearise. Use `solve`, "
            "which gives its value and its reservation point.",
            economy.place("problem.stop"),
        )
    if problem and problem.horizon is not None:
        return InputError(
            "a problem with a finite horizon has no steady state, and nothing to linearise. Use "
            "`solve` for its rules by period and `simulate` for its profiles, or remove horizon.",
            economy.place("problem.horizon"),
        )
    for shock in economy.shocks.values():
        if shock.idiosyncratic:
            return InputError(
                f"with the idiosyncratic shock {shock.name}, households never settle at a steady "
                "state. Use `solve`, which gives the stationary distribution and its aggregates.",
                shock.place,
            )
    return None


def require_stationary(economy: Economy) -> None:
    if error := obstacle(economy):
        raise error


def _problem(economy: Economy) -> Problem:
    if economy.problem is None:
        raise InputError("this model has only equations, and no [problem].", economy.place())
    return economy.problem


def _multiplier_names(economy: Economy) -> list[str]:
    """lambda_i for equations and mu_i for inequalities, or other letters where those are taken."""
    taken = {n.split("_")[0] for n in (*economy.dated, *economy.parameters, *economy.targets)}
    spare = (f"{letter}{i or ''}" for i in itertools.count() for letter in ("nu", "xi", "zeta"))
    equal, unequal = (
        next(x for x in itertools.chain([wanted], spare) if x not in taken)
        for wanted in ("lambda", "mu")
    )
    return [
        f"{equal if relation.op == '=' else unequal}_{i}"
        for i, relation in enumerate(_problem(economy).constraints, 1)
    ]


def _aggregation(economy: Economy) -> list[Relation]:
    place = economy.place("equilibrium.aggregates")
    return [
        Relation(sym(name), "=", economy.expand(body), place, f"the aggregate {name}")
        for name, body in economy.aggregates.items()
    ]


@lru_cache(maxsize=32)
def _imposed(economy: Economy) -> Mapping[str, Expr]:
    return {**economy.defines, **plain_aggregates(economy)}
