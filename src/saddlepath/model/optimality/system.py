"""The square system of equations that the steady state and the local methods solve.

It has the optimality conditions with their multipliers eliminated, the constraints that bind, the
recursions of the values, and the user's own equations. K = k is imposed only here, after the
conditions were derived. Each equation holds in expectation as a whole, so each E[x] inside one
becomes an unknown of its own, with the equation E_1 = x.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from saddlepath.expressions.graph import Expr, fold, rebuild, shifted, sym, walk
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy, expand
from saddlepath.model.optimality.conditions import (
    Constraint,
    conditions,
    plain_aggregates,
    require_stationary,
    unused_stem,
)
from saddlepath.text import Text


@dataclass(frozen=True, eq=False)
class System:
    """As many equations as unknowns, free of defines and of E. Each holds in expectation at t."""

    economy: Economy
    # The economy's endogenous names, then the multipliers that could not be eliminated, then any
    # unnamed values and expectations that the equations need.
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
    # The unknown that stands for each E[x] formed today.
    expectations: Mapping[Expr, str] = field(default_factory=dict)

    def expand(self, root: Expr) -> Expr:
        """In terms of the unknowns alone: defines written out, and K replaced by k."""
        root = expand(root, {**_imposed(self.economy), **self.eliminated}, self.dated)
        return _named(root, self.expectations, self.dated) if self.expectations else root


def system(economy: Economy, binding: frozenset[int] = frozenset()) -> System:
    """Inequalities are taken as slack, but for `binding`: indices into the constraints."""
    return _system(economy, binding)


def impose(economy: Economy, root: Expr) -> Expr:
    """With the defines written out, and K replaced by k."""
    return expand(root, _imposed(economy), economy.dated)


@lru_cache(maxsize=128)
def _system(economy: Economy, binding: frozenset[int]) -> System:
    if economy.problems:
        return _without_expectations(_with_conditions(economy, binding))
    stated = tuple(map(economy.expand_relation, economy.equations))
    return _without_expectations(
        System(economy, economy.endogenous, stated, economy.dated, economy.equations)
    )


def _with_conditions(economy: Economy, binding: frozenset[int]) -> System:
    # It loads SymEngine, which a model with only equations does not need.
    from saddlepath.model.optimality.multipliers import eliminate

    require_stationary(economy)
    derived = conditions(economy)
    limits = [c for c in derived.constraints if c.inequality]
    slack = [c for c in limits if c.index not in binding]
    optimality, eliminated = eliminate(economy, derived, slack)
    given = economy.constraints
    held = [replace(given[c.index], op="=") for c in derived.constraints if c not in slack]
    own = (*optimality, *held, *derived.recursions)
    place = economy.place("equilibrium.aggregates")
    means = [
        Relation(
            sym(name),
            "=",
            economy.expand(body),
            place,
            Text("the aggregate {name}", name=name),
            Text("aggregate {name}", name=name),
        )
        for name, body in economy.aggregates.items()
    ]

    def imposed(root: Expr) -> Expr:
        return impose(economy, root)

    equations = (
        *(relation.map(imposed) for relation in own),
        *(replace(mean, right=imposed(mean.right)) for mean in means),
        *(relation.map(imposed) for relation in economy.equations),
    )
    return System(
        economy,
        (*economy.endogenous, *(name for name in derived.unknowns if name not in eliminated)),
        equations,
        derived.dated,
        (*own, *means, *economy.equations),
        {name: imposed(body) for name, body in eliminated.items()},
        tuple(replace(c, gap=imposed(c.gap)) for c in slack),
        tuple(replace(c, gap=imposed(c.gap)) for c in limits if c.index in binding),
        tuple(map(imposed, derived.positive)),
    )


def _without_expectations(square: System) -> System:
    """With an unknown and an equation for each E[x]. Its other dates are leads and lags."""
    economy, dated = square.economy, square.dated
    roots = [side for e in square.equations for side in (e.left, e.right)]
    roots += [*square.eliminated.values(), *square.positive, *(c.gap for c in square.slack)]
    roots += [square.expand(body) for body in economy.defines.values()]
    nodes = [node for node in walk(roots) if node.op == "E"]
    if not nodes:
        return square
    stem, today = unused_stem(economy, "E"), dict.fromkeys(_today(node, dated) for node in nodes)
    names = {node: f"{stem}_{i}" for i, node in enumerate(today, 1)}

    def named(root: Expr) -> Expr:
        return _named(root, names, dated)

    def gaps(constraints: Sequence[Constraint]) -> tuple[Constraint, ...]:
        return tuple(replace(c, gap=named(c.gap)) for c in constraints)

    added = [
        Relation(
            sym(name),
            "=",
            named(node.args[0]),
            economy.place(),
            Text("the expectation {node}", node=node),
            Text("expectation {node}", node=node),
        )
        for node, name in names.items()
    ]
    return System(
        economy,
        (*square.unknowns, *names.values()),
        (*(equation.map(named) for equation in square.equations), *added),
        dated | {*names.values()},
        (*square.written, *added),
        {name: named(body) for name, body in square.eliminated.items()},
        gaps(square.slack),
        gaps(square.binding),
        tuple(map(named, square.positive)),
        names,
    )


def _today(node: Expr, dated: frozenset[str]) -> Expr:
    return shifted(node, -node.shift, dated)


def _named(root: Expr, names: Mapping[Expr, str], dated: frozenset[str]) -> Expr:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        name = names.get(_today(node, dated)) if node.op == "E" else None
        return sym(name, node.shift) if name else rebuild(node, args)

    return fold([root], visit)[root]


@lru_cache(maxsize=32)
def _imposed(economy: Economy) -> Mapping[str, Expr]:
    return {**economy.defines, **plain_aggregates(economy)}
