"""The right-hand side of a Bellman equation, with a spline in place of each expectation.

What is interpolated is T_j, where the expectation is W_j = g_j(T_j). Usually g is the identity.
For W = E[g(V(+1))], as with Epstein-Zin or risk-sensitive preferences, T is the certainty
equivalent, which is as smooth as the value. For a value that falls as -x^-q at a distance x from
a pole, T = (ceiling - W)^(-1/q), which is a line through zero there.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import (
    ONE,
    Expr,
    expectation,
    fold,
    known_at,
    rebuild,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.isolate import isolate
from saddlepath.expressions.python_code import vectorized
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.separation import Separation, expectation_symbol
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.numerics.markov import Chain
from saddlepath.numerics.pointwise import term
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import lagged, written
from saddlepath.text import Text

# The spaces keep these names apart from any of the user's.
_ORDER, _CEILING, _EXPECTED = sym("the order"), sym("the ceiling"), sym("the expectation")
# Stands for a certainty equivalent of 0, at which a power has no derivative.
_TINY = 1e-100


class Pole(NamedTuple):
    """Just above the stock `level`, E V(+1) is `ceiling` less a multiple of distance^-order."""

    level: float
    order: float
    ceiling: float


@dataclass(frozen=True, eq=False)
class Recursion:
    """Its expressions hold no defines, and `term(j)` stands for T_j."""

    right_hand_side: Expr
    constraints: tuple[Relation, ...]
    # The period's return, and the rest of a discounted sum. Otherwise both are the whole.
    reward: Expr
    continuation: Expr
    # The discount factor, if the problem is a sum and the factor is known today.
    discount: Expr | None
    # The value and the states, as the b_j name them.
    value: Expr
    states: tuple[Expr, ...]
    # Each b_j, and T_j in terms of its expectation.
    integrands: tuple[Expr, ...]
    inverses: tuple[Expr, ...]

    @property
    def is_plain(self) -> bool:
        """Whether it is a discounted sum, whose only expectation is that of V(+1)."""
        return self.discount is not None and len(self.integrands) == 1

    @cached_property
    def is_linear(self) -> bool:
        """Whether it is plain, and E V(+1) itself is interpolated."""
        return self.is_plain and self.inverses == (_EXPECTED,)

    @property
    def is_positive(self) -> bool:
        """Whether the value stands under a power, so that 0 is the worst that it can be."""
        return not self.is_plain and self.inverses[0].op == "^"

    @cached_property
    def _compiled(self) -> tuple[list[Expr], Callable[[Any], list[Any]]]:
        terms = list(map(term, range(len(self.integrands))))
        leaves = [n for n in walk([self.continuation]) if n.op in ("sym", "ss") and n not in terms]
        return leaves, vectorized([self.continuation], [*leaves, *terms])

    def continuing(self, known: Mapping[Any, Any]) -> Callable[[list[np.ndarray]], np.ndarray]:
        """The `continuation` as a function of the T_j, with all else `known`."""
        leaves, function = self._compiled
        levels = [np.asarray(evaluate(leaf, known), dtype=float) for leaf in leaves]
        return lambda later: function([*levels, *later])[0]

    def tables(self, mesh: Mesh, value: np.ndarray, known: Mapping[Any, Any]) -> np.ndarray:
        """The T_j over (*sizes, row, j), from tomorrow's value and what is `known` at its nodes."""
        live, known = np.isfinite(value), {**known, self.value: value}
        tables = np.empty((*mesh.sizes, mesh.row_count, len(self.integrands)))
        for j, (root, inverse) in enumerate(zip(self.integrands, self.inverses, strict=True)):
            levels = np.where(live, evaluate(root, known), np.nan)[:, None]
            expected = mesh.expect(levels)
            # A value of 0 under a negative power still has a certainty equivalent.
            if inverse is not _EXPECTED and np.isposinf(levels).any():
                infinite = mesh.expect(np.where(np.isnan(levels), np.nan, np.isposinf(levels)))
                expected[infinite > 0] = np.inf
            table = evaluate(inverse, {**known, _EXPECTED: expected})
            tables[..., j : j + 1] = np.where(np.isfinite(table), table, np.nan)
            if inverse is not _EXPECTED:
                tables[..., j][tables[..., j] == 0] = _TINY
        tables[np.isnan(tables).any(axis=-1)] = np.nan
        return tables

    def require_defined(self, mesh: Mesh, value: np.ndarray, tables: np.ndarray) -> None:
        """Where all of tomorrow's values are numbers, so must be the expectations."""
        if self.is_linear or not np.isnan(tables).any():
            return
        if (np.isnan(tables) & np.isfinite(mesh.expect(value[:, None]))).any():
            finite = value[np.isfinite(value)]
            raise SolutionError(
                Text(
                    "an expectation in the problem is undefined or overflows, where the value runs "
                    "from {low:.4g} to {high:.4g}.",
                    low=finite.min(),
                    high=finite.max(),
                ),
                remedy=Text(
                    "Look for a power or a log of a negative value, or rescale the return."
                ),
            )


def _usual(shock: str) -> Expr:
    return sym(f"usual {shock}")


def transform_constants(chains: Mapping[str, Chain], pole: Pole | None) -> dict[Expr, float]:
    usual = {_usual(name): float(chain.values.mean()) for name, chain in chains.items()}
    return usual | ({_ORDER: pole.order, _CEILING: pole.ceiling} if pole else {})


def _certainty_equivalent(b: Expr, value: Expr, economy: Economy, j: int) -> tuple[Expr, Expr]:
    """W in terms of T_j, and T in terms of W. g is b, with each shock at a usual level."""
    g = substitute(b, {sym(name): _usual(name) for name in economy.shocks})
    alone = [s for s in symbols(g) if s.name in economy.dated or s is value] == [value]
    if alone and value in symbols(derivative(g, value)):
        root = isolate(g, _EXPECTED, value, ONE)
        if root and root.risk < 10:
            return substitute(g, {value: term(j)}), root.value
    return term(j), _EXPECTED


def _with_splines(root: Expr, expectations: Mapping[Expr, Expr]) -> Expr:
    """A power or a log that undoes g is merged with it, so that nothing overflows between."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if args and node.args[0] in expectations:
            if node.op == args[0].op == "^":
                return args[0].args[0] ** (args[0].args[1] * args[1])
            if (node.op, args[0].op) == ("log", "exp"):
                return args[0].args[0]
        return rebuild(node, args)

    return fold([root], visit, expectations)[root]


def _check(economy: Economy, roots: list[Expr], integrands: list[Expr], value: Expr) -> None:
    if economy.variables:
        raise InputError(
            "vfi-continuous solves one agent's problem, and cannot take further equations.",
            economy.place("equilibrium.equations"),
            remedy="Make them defines, or use time-iteration.",
        )
    leads = [s for s in symbols(*roots) if s.shift > 0]
    leads += [s for s in symbols(*written(economy)) if s.shift > 0 and s.name in economy.choices]
    leads += [s for s in symbols(*written(economy)) if s.shift > 1]
    if leads:
        raise InputError(
            f"{leads[0]} is a lead, and a period's return and constraints must be known in that "
            "period.",
            economy.place("problem.subject_to"),
            remedy="A stock chosen now is k and the inherited one k(-1): redate the problem so. "
            "Next period's shocks may stand inside E[…].",
        )
    own = [s for s in symbols(*roots) if s.name == value.name]
    if own or value not in symbols(*integrands):
        raise InputError(
            f"the value must enter what is maximised as {value.name}(+1), and in no other way.",
            economy.place("problem.maximize"),
            remedy="Give the problem a discount factor, or write the recursion with E[…].",
        )


@lru_cache(maxsize=32)
def recursion_of(economy: Economy, at_pole: bool = False) -> Recursion:
    """`at_pole` asks for the transform of a plain sum that has a `Pole`."""
    problem = economy.problem
    assert problem is not None
    value, states = sym(problem.value), lagged(economy, written(economy))
    # Tomorrow's node tells today's date, as it tells today's stocks.
    following = [*(sym(s.name, s.shift + 1) for s in states), sym(PERIOD)]
    place = economy.place("problem.maximize")
    separation = Separation({*economy.dated, value.name}, following, "vfi-continuous", place)

    def separated(root: Expr) -> Expr:
        root = economy.expand(root)
        formed = [node for node in walk([root]) if node.op == "E" and not node.shift]
        return substitute(root, {node: separation.expected(node) for node in formed})

    discount = None
    if problem.is_sum and not problem.is_static and not known_at(economy.expand(problem.discount)):
        later = separated(expectation(problem.next_value))
        reward, discount = separated(problem.objective), separated(problem.discount)
        continuation = discount * later
    else:
        # The first spline falls toward states with no plan, so it must be one of the value.
        for node in walk([economy.expand(problem.going_on)]):
            if node.op == "E" and problem.next_value in symbols(node):
                separated(node)
        reward = continuation = separated(problem.going_on)
    constraints = [c.map(separated) for c in problem.constraints]
    integrands = [substitute(b, {sym(PERIOD, -1): sym(PERIOD) - 1}) for b in separation.integrands]
    sides = [side for c in constraints for side in (c.left, c.right)]
    _check(economy, [reward, continuation, *sides], integrands, value)
    pairs = [_certainty_equivalent(b, value, economy, j) for j, b in enumerate(integrands)]
    if at_pole:
        pairs = [(_CEILING - term(0) ** -_ORDER, (_CEILING - _EXPECTED) ** (-1 / _ORDER))]
    expectations = {expectation_symbol(j): g for j, (g, _) in enumerate(pairs)}

    def final(root: Expr) -> Expr:
        return _with_splines(root, expectations)

    return Recursion(
        right_hand_side=final(reward if discount is None else reward + continuation),
        constraints=tuple(c.map(final) for c in constraints),
        reward=final(reward),
        continuation=final(continuation),
        discount=discount and final(discount),
        value=value,
        states=states,
        integrands=tuple(integrands),
        inverses=tuple(inverse for _, inverse in pairs),
    )
