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

from saddlepath.errors import InputError, Place
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ONE, ZERO, Expr, make, shifted, substitute, sym, symbols
from saddlepath.numerics.pointwise import PointwiseSystem, term
from saddlepath.text import Text

_MAX_PRODUCTS = 200

# Products of what is known today and what is a function of tomorrow's node.
_Products = list[tuple[Expr, Expr]]


def sign_symbol(j: int) -> Expr:
    return sym(f"sign {j}")


def power_symbol(j: int) -> Expr:
    return sym(f"power {j}")


def expectation_symbol(j: int) -> Expr:
    return sym(f"expectation {j}")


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
        ahead: list[Expr] = []
        roots = [*self.equations, *(side for pair in self.pairs for side in pair)]
        return [self._separate(root, ahead) for root in roots], ahead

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
            if all(s in known for s in symbols(root) if s.name in self.dated):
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

    def _separate(self, root: Expr, ahead: list[Expr]) -> Expr:
        groups: dict[Expr, Expr] = {}
        total = ZERO
        for today, later in self._products(root):
            if self._has_lead(later):
                groups[today] = groups.get(today, ZERO) + later
            else:
                total += today * later
        for today, later in groups.items():
            b = self._separate(shifted(later, -1, self.dated), ahead)
            ahead += [] if b in ahead else [b]
            total += today * expectation_symbol(ahead.index(b))
        return total

    def _has_lead(self, root: Expr) -> bool:
        return any(s.shift > 0 for s in symbols(root))

    def _products(self, root: Expr) -> _Products:
        dated = [s for s in symbols(root) if s.name in self.dated]
        if all(s.shift > 0 or s in self.following for s in dated):
            return [(ONE, root)]
        if not self._has_lead(root):
            return [(root, ONE)]
        first, last = self._products(root.args[0]), self._products(root.args[-1])
        if len(first) * len(last) <= _MAX_PRODUCTS:
            (a, b), (c, d) = first[0], last[0]
            match root.op:
                case "+":
                    return first + last
                case "-" | "neg":
                    return (first if root.op == "-" else []) + [(a, -b) for a, b in last]
                case "*":
                    return [(a * c, b * d) for a, b in first for c, d in last]
                case "/" if len(last) == 1:
                    return [(a / c, b / d) for a, b in first]
                case "^" if len(first) == 1 and not self._varies(root.args[1]):
                    return [(a ** root.args[1], b ** root.args[1])]
                case "^" if root.args[1].op == "num" and root.args[1].value == 2:
                    return [(a * c, b * d) for a, b in first for c, d in first]
                case "log" if len(first) == 1:
                    return [(make("log", a), ONE), (ONE, make("log", b))]
                case "exp" if all(a is ONE or not self._has_lead(b) for a, b in first):
                    now = sum((a * b for a, b in first if a is not ONE), ZERO)
                    later = sum((b for a, b in first if a is ONE), ZERO)
                    return [(make("exp", now), make("exp", later))]
        raise InputError(
            Text(
                "time-iteration cannot split {root} into what is known today and what is expected.",
                root=root,
            ),
            self.place,
            remedy=Text("Write it as sums and products of the two, or use linear."),
        )

    def _varies(self, root: Expr) -> bool:
        return any(s.name in self.dated for s in symbols(root))
