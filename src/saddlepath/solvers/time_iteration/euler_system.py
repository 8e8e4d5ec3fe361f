"""A recursive equilibrium as plain conditions, with their expectations pulled out.

Each condition 0 = E_t F(s, z, x, z', x') is rewritten as 0 = sum_j a_j(s, z, x) W_j(s', z),
where W_j(s', z) = E[b_j(s', z', x') | z]. For growth, a is 1 and b is beta u'(c) f'(k). Time
iteration interpolates the W_j, so a node costs the same however many points the shocks have.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.errors import Place
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ONE, ZERO, Expr, certain, make, substitute, sym, symbols
from saddlepath.expressions.separation import Separation, expectation_symbol
from saddlepath.numerics.pointwise import PointwiseSystem, term


def sign_symbol(j: int) -> Expr:
    return sym(f"sign {j}")


def power_symbol(j: int) -> Expr:
    return sym(f"power {j}")


@dataclass(frozen=True, eq=False, kw_only=True)
class EulerSystem:
    """Compiled once for each instance, so keep it behind a cache. It holds no defines."""

    # Lagged symbols, such as k(-1), k(-2) or z(-1).
    states: tuple[Expr, ...]
    shocks: tuple[str, ...]
    unknowns: tuple[str, ...]
    # Each is zero in expectation. With the pairs, there are as many as unknowns.
    equations: tuple[Expr, ...]
    # A multiplier and a gap: neither is negative, and one is zero.
    pairs: tuple[tuple[Expr, Expr], ...] = ()
    # What must not be negative for the conditions to make sense.
    positive: tuple[Expr, ...] = ()
    # Variables whose values the caller supplies at each point, such as an aggregate's law.
    given: tuple[str, ...] = ()
    place: Place | None = None

    @cached_property
    def inputs(self) -> tuple[Expr, ...]:
        return (*self.states, *map(sym, (*self.shocks, *self.given)))

    @cached_property
    def following(self) -> tuple[Expr, ...]:
        """Next period's states."""
        return tuple(sym(state.name, state.shift + 1) for state in self.states)

    @cached_property
    def dated(self) -> frozenset[str]:
        return frozenset((*self.shocks, *self.given, *self.unknowns))

    @cached_property
    def separated(self) -> tuple[list[Expr], list[Expr]]:
        """The equations and the pairs' sides in terms of the W_j, and each b_j dated today.

        With leads of two periods, a b_j holds an earlier W_j.
        """
        separation = Separation(self.dated, self.following, "time-iteration", self.place)
        roots = [*self.equations, *(side for pair in self.pairs for side in pair)]
        return [separation.expected(root) for root in roots], separation.integrands

    @cached_property
    def period(self) -> PointwiseSystem:
        """W_j is sign_j T_j^power_j, where T_j is the spline. The outputs are the b_j."""

        rows, ahead = self.separated
        splines, tests = {}, []
        for j in range(len(ahead)):
            splines[expectation_symbol(j)] = sign_symbol(j) * term(j) ** power_symbol(j)
            tests.append(make(">", term(j), ZERO) + make("==", power_symbol(j), ONE))
        known = {*self.inputs, *map(sym, self.unknowns)}
        for root in self.positive:
            if (
                root is certain(root)
                and {s for s in symbols(root) if s.name in self.dated} <= known
            ):
                tests.append(make(">=", root, ZERO))
        rows, count = [substitute(root, splines) for root in rows], len(self.equations)
        return PointwiseSystem(
            unknowns=tuple(map(sym, self.unknowns)),
            inputs=self.inputs,
            following=self.following,
            equations=tuple(rows[:count]),
            pairs=tuple(zip(rows[count::2], rows[count + 1 :: 2], strict=True)),
            tests=tuple(tests),
            outputs=tuple(substitute(root, splines) for root in ahead),
            functions=len(ahead),
            order=1,
        )

    def integrands(
        self, constants: Mapping[Any, float], points: np.ndarray, x: np.ndarray
    ) -> np.ndarray:
        """The b_j at lines of inputs and of unknowns. An expectation in one is taken as certain."""
        names = (*self.inputs, *map(sym, self.unknowns))
        values = {**constants, **dict(zip(names, (*points.T, *x.T), strict=True))}
        out = np.empty((len(x), len(self.separated[1])))
        for j, root in enumerate(self.separated[1]):
            out[:, j] = values[expectation_symbol(j)] = evaluate(root, values)
        return out
