"""Arithmetic on coefficients and exponents, in which equal expressions become one.

Two expressions that agree at a random point are, all but surely, the same function (Schwartz's
test). That finds theta/(theta - 1) - 1 = 1/(theta - 1) with no rational algebra. A false match
could only spoil a candidate, and every candidate is checked in the original equations.
"""

from __future__ import annotations

import math
import random
from collections.abc import Collection

import numpy as np

from saddlepath.expressions.evaluate import OPERATIONS
from saddlepath.expressions.graph import ARITHMETIC, KINKS, Expr, fold, make, num
from saddlepath.solvers.steady_state.floats import ROUNDING


def _compute(op: str, args: list[float]) -> float:
    with np.errstate(all="ignore"):
        value = float(OPERATIONS[op](*args))
    return 0.0 if op in ("+", "-") and abs(value) < ROUNDING * abs(args[0]) else value


class Constants:
    """An exponent may hold some of the `unknowns`, and is then never taken for one that doesn't."""

    def __init__(self, unknowns: Collection[Expr]) -> None:
        self._random = random.Random(0)
        self._probes: dict[Expr, float] = {}
        self._unknowns = {x: frozenset([x]) for x in unknowns}
        self._first: dict[tuple[str, frozenset[Expr]], Expr] = {}

    def unknowns(self, root: Expr) -> frozenset[Expr]:
        if root not in self._unknowns:
            self._unknowns |= fold([root], lambda _, xs: frozenset().union(*xs), self._unknowns)
        return self._unknowns[root]

    def apply(self, op: str, *args: Expr) -> Expr:
        if all(arg.op == "num" for arg in args):
            value = _compute(op, [arg.value for arg in args])
            return self.simplest(num(value)) if math.isfinite(value) else make(op, *args)
        return self.simplest(ARITHMETIC[op](*args) if op in ARITHMETIC else make(op, *args))

    def simplest(self, root: Expr) -> Expr:
        """The first expression met that equals `root`."""
        if root not in self._probes:
            self._probes |= fold([root], self._probe, self._probes)
        value = self._probes[root]
        if abs(value) <= 100 and abs(value - round(value)) <= ROUNDING * abs(value):
            return num(round(value))
        return self._first.setdefault((f"{value:.12e}", self.unknowns(root)), root)

    def _probe(self, node: Expr, args: list[float]) -> float:
        """The value at the random point. A node whose value would mislead gets one of its own."""
        if node.op == "num":
            return node.value
        if args and node.op not in KINKS:
            value, sizes = _compute(node.op, args), sorted(map(abs, args))
            added = node.op in ("+", "-")
            lost = 0 < sizes[0] < 1e-6 * sizes[-1] if added else value == 0 and sizes[0] > 0
            if not lost and (value == 0 or 1e-100 < abs(value) < 1e100):
                return value
        return self._random.uniform(0.3, 0.7)
