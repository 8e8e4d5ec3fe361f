"""One agent's problem: choose today's variables so as to maximise a right-hand side,

    V = max over the choices of F(today's variables, their lags, E[… V(+1) …]),

subject to constraints. The agent takes as given all that it does not choose. Three forms of F are
recognised, and the solvers have fast code for them:

    u + beta*E[V(+1)]                  a discounted sum
    max(reward, u + beta*E[V(+1)])     the better of stopping and going on
    u                                  a static problem, with no V(+1)
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import pathwise_derivative
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    expectation,
    fold,
    known_at,
    make,
    substitute,
    sym,
    symbols,
)
from saddlepath.expressions.relation import Relation

# The spaces keep these names apart from any of the user's.
UNNAMED = "the value"
# The discounted number of periods that are left, this one included.
ANNUITY = sym("the annuity")

_LINEAR: dict[str, Callable[..., Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "E": lambda x: x if x is ZERO else expectation(x),
}


class Stop(NamedTuple):
    """`reward` is received once, or, if `flow`, in every period from then to the horizon."""

    reward: Expr
    flow: bool


def discounted_sum(objective: Expr, discount: Expr, value: str = UNNAMED) -> Expr:
    """u + beta*E[V(+1)]. A discount factor that is not known today stands inside E."""
    later = sym(value, 1)
    if known_at(discount) > 0:
        return make("+", objective, expectation(make("*", discount, later)))
    return make("+", objective, make("*", discount, expectation(later)))


def or_stop(going_on: Expr, reward: Expr, flow: bool = False) -> Expr:
    """The right-hand side of an agent who may stop for good, and take `reward`."""
    return make("max", make("*", ANNUITY, reward) if flow else reward, going_on)


@dataclass(frozen=True)
class Problem:
    """`terminal` is the value in the period after the last, so its stocks are lagged."""

    right_hand_side: Expr
    choices: tuple[str, ...]
    constraints: tuple[Relation, ...] = ()
    horizon: Expr | None = None
    terminal: Expr = ZERO
    # The name of V. A value that the user has named is a variable of the economy.
    value: str = UNNAMED
    agent: str = ""
    # If false, future choices follow the policy, and the agent takes that policy as given.
    commitment: bool = True
    # The scale of the Gumbel shock on each value of a gridded choice.
    taste: Mapping[str, Expr] = field(default_factory=dict, hash=False)

    @property
    def next_value(self) -> Expr:
        return sym(self.value, 1)

    @cached_property
    def going_on(self) -> Expr:
        """The right-hand side of an agent who does not stop."""
        root = self.right_hand_side
        if root.op == "max":
            first, second = (self.next_value in symbols(arg) for arg in root.args)
            if first != second:
                return root.args[second]
        return root

    @cached_property
    def stop(self) -> Stop | None:
        """The alternative to going on, if there is one."""
        if self.going_on is self.right_hand_side:
            return None
        (other,) = (arg for arg in self.right_hand_side.args if arg is not self.going_on)
        flow = other.op == "*" and other.args[0] is ANNUITY
        return Stop(other.args[1] if flow else other, flow)

    @cached_property
    def discount(self) -> Expr:
        """The stochastic discount factor: beta in a discounted sum, and 0 in a static problem."""
        return pathwise_derivative(self.going_on, self.next_value)

    @property
    def is_static(self) -> bool:
        return self.next_value not in symbols(self.going_on)

    @property
    def is_sum(self) -> bool:
        """Whether going on is worth u + E[discount*V(+1)], with V(+1) in neither u nor discount."""
        return self._period_return is not None

    @property
    def objective(self) -> Expr:
        """The period return u of a discounted sum."""
        if self._period_return is None:
            raise InputError(
                f"this method needs a discounted sum, and {self.going_on} is not one.",
                remedy="Use linear or second-order.",
            )
        return self._period_return

    @cached_property
    def _period_return(self) -> Expr | None:
        def at_zero(node: Expr, args: list[Expr | None]) -> Expr | None:
            if tuple(args) == node.args or not args:
                return node
            return _LINEAR[node.op](*args) if node.op in _LINEAR and None not in args else None

        if self.next_value in symbols(self.discount):
            return None
        known: dict[Expr, Expr | None] = {self.next_value: ZERO}
        return fold([self.going_on], at_zero, known)[self.going_on]

    @property
    def reward(self) -> Expr:
        """The period return, or the whole recursion if it is no discounted sum."""
        return self.objective if self.is_sum else self.going_on

    @property
    def expressions(self) -> list[Expr]:
        """All that the user wrote, but for the discount factor of a sum."""
        sides = [side for c in self.constraints for side in (c.left, c.right)]
        return [self.reward, *sides, self.terminal, *([self.stop.reward] if self.stop else [])]

    def with_value(self, name: str) -> Problem:
        """The same problem, with another name for V."""
        root = substitute(self.right_hand_side, {self.next_value: sym(name, 1)})
        return replace(self, right_hand_side=root, value=name)

    def with_sum(self, objective: Expr | None = None, discount: Expr | None = None) -> Problem:
        """The same discounted sum, with another period return or discount factor."""
        root = discounted_sum(objective or self.objective, discount or self.discount, self.value)
        return replace(self, right_hand_side=or_stop(root, *self.stop) if self.stop else root)
