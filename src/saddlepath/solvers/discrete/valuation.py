"""Expectations, and the value of following a policy for ever, on one grid."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce
from math import prod

import numpy as np

from saddlepath.numerics.markov import Chain, joint_entries
from saddlepath.solvers.discrete import value_kernels
from saddlepath.solvers.discrete.value_kernels import (
    Expectation,
    Extrapolation,
    FixedPolicy,
    Goal,
    Ordering,
)

_BLOCK = 4096
_NO_GAIN = np.zeros((0, 0))
_MOST_ROWS_TO_ACCELERATE = 300
# Past these a factorisation fills in, and iterating is quicker.
_MOST_DIRECT_UNKNOWNS, _MOST_DIRECT_TRANSITIONS = 10_000, 5e6


@lru_cache(maxsize=1)
def _gain(chains: tuple[Chain, ...], discount: float) -> np.ndarray:
    """The sum of (βP)^n from n = 1, over the persistent shocks. Every grid of a solve asks."""
    persistent = [chain.transition for chain in chains if not chain.iid]
    if prod(map(len, persistent)) > _MOST_ROWS_TO_ACCELERATE:
        return _NO_GAIN
    step = reduce(np.kron, persistent or [np.ones((1, 1))]) * discount
    return np.ascontiguousarray(np.linalg.solve(np.eye(len(step)) - step, step))


class Valuation:
    """See value_kernels.py for the layout."""

    def __init__(self, chains: Sequence[Chain], stocks: int, discount: float, small: bool) -> None:
        self.chains, self.stocks, self.small = chains, stocks, small
        # A plan must be feasible for ever even at β = 0, where 0 times -inf is no answer.
        self.discount = max(discount, 1e-300)
        sizes = [len(chain.values) for chain in chains]
        row = np.zeros(1, dtype=np.int32)
        for chain in chains:
            row = (
                row[:, None] * len(chain.transition) + chain.rows(np.arange(len(chain.values)))
            ).ravel()
        # For each combination of shocks, where its row of W starts.
        self.base = (row * stocks).astype(np.int32)
        self.end = prod(len(chain.transition) for chain in chains) * stocks
        stages, weights = [], [np.zeros(0)]
        # The iid shocks go first, as each one shrinks the array.
        for k in sorted(range(len(chains)), key=lambda k: not chains[k].iid):
            shape = chains[k].transition.shape
            stages.append((prod(sizes[:k]), *shape, prod(sizes[k + 1 :]), sum(map(len, weights))))
            weights.append(chains[k].transition.ravel())
            sizes[k] = shape[0]
        scratch = np.empty((2, len(row) * max(1, min(stocks, _BLOCK // len(row)))))
        table = np.array(stages, dtype=np.int64).reshape(-1, 5)
        self._shocks = Expectation(table, np.concatenate(weights), self.discount, scratch)
        self._plain_order = np.arange(stocks, dtype=np.int32)
        spaces = (np.empty(n, dtype=np.int32) for n in (stocks, stocks, stocks + 1, 1))
        self._ordering = Ordering(self.base, *spaces)
        self._out = np.zeros(self.end + 1)

    def applied(self, plan: FixedPolicy) -> np.ndarray:
        """βE[reward + W[target]], in an array that the next call reuses."""
        value_kernels.apply(plan, self._shocks, self._plain_order, 0, self.stocks, self._out)
        return self._out

    def extend(self, plan: FixedPolicy, span: range) -> None:
        """Sets W at the stocks in `span`, from its values at the stocks that they lead to."""
        # Another thread may be extending another span.
        shocks = self._shocks._replace(scratch=np.empty_like(self._shocks.scratch))
        value_kernels.apply(plan, shocks, self._plain_order, span.start, span.stop, plan.W)

    def expected(self, value: np.ndarray) -> np.ndarray:
        """βE[value]."""
        nowhere = np.zeros(value.size, dtype=np.int32)
        return self.applied(FixedPolicy(np.zeros(1), np.array(value, dtype=float).ravel(), nowhere))

    def evaluate(self, plan: FixedPolicy, goal: tuple[float, float, float], endless: bool) -> bool:
        """Moves W to the policy's value, and says whether it reached the precision.

        `goal` is that relative precision, a reduction of the error that is enough for now,
        and the size below which values count as small. An `endless` policy never stops.
        """
        gain = _gain(tuple(self.chains), self.discount) if endless else _NO_GAIN
        speed = Extrapolation(gain, np.empty(self.end // self.stocks), self._out)
        given = plan, self._shocks, self._ordering, speed
        # A small problem may run as Python, where a linear solve is far quicker than iterating.
        change = value_kernels.evaluate(*given, Goal(*goal, 1 if self.small else 1000))
        if change > goal[0] and (self.small or not goal[1]):
            self._solve_directly(plan, self._ordering.order[self._ordering.first[0] :])
            change = value_kernels.evaluate(*given, Goal(*goal, 20 if self.small else 1000))
        return change <= goal[0]

    def _solve_directly(self, plan: FixedPolicy, recurrent: np.ndarray) -> None:
        """Corrects W on the recurrent stocks by one sparse solve, where that is affordable."""
        count, rows = len(recurrent), self.end // self.stocks
        transitions = count * joint_entries(self.chains)
        if not 0 < count * rows <= _MOST_DIRECT_UNKNOWNS or transitions > _MOST_DIRECT_TRANSITIONS:
            return
        from scipy import sparse

        from saddlepath.solvers.policy_equation import policy_solver

        entries = (recurrent[:, None] + np.arange(0, self.end, self.stocks)).ravel()
        column = np.full(self.end + 1, -1)
        column[entries] = np.arange(len(entries))
        leads = column[plan.target.reshape(-1, self.stocks)[:, recurrent].T.ravel()]
        going = np.flatnonzero(leads >= 0)
        S = sparse.csr_array(
            (np.ones(len(going)), (going, leads[going])), (len(leads), len(entries))
        )
        live = np.isfinite(plan.W[entries])
        gap = np.subtract(
            self.applied(plan)[entries], plan.W[entries], np.zeros(len(live)), where=live
        )
        plan.W[entries] += policy_solver(self.chains, S, self.discount)(gap)
