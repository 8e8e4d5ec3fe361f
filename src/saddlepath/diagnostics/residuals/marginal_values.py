"""The expected marginal values w = E[M q(+1)] under a policy: see kuhn_tucker.py.

Tomorrow's q usually follows from tomorrow's policy alone. With habits, long lags, or a
constraint such as irreversibility that binds tomorrow, it needs the day after, and so on. The
tree of futures is followed as far as it matters, with its equal nodes merged. If it still grows
too wide, a sample of it is followed, and a polynomial carries the result to the rest.
"""

from __future__ import annotations

from functools import cached_property
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from saddlepath.diagnostics.residuals.expectations import looking_ahead
from saddlepath.diagnostics.residuals.kuhn_tucker import (
    ConditionErrors,
    KuhnTuckerResiduals,
    LagrangianJacobian,
)
from saddlepath.model.economy import PERIOD
from saddlepath.model.optimality.kinks import off_zero
from saddlepath.solvers.points import Points, by_symbol, count, taken

_WIDEST = 300_000
_SAMPLED = 1500
_MOST_TERMS = 250
_DEEPEST, _MOST_WORK, _NEGLIGIBLE = 250, 2_000_000, 1e-12


class MarginalValues:
    def __init__(self, jacobian: LagrangianJacobian) -> None:
        self.jacobian, self.solution = jacobian, jacobian.solution
        derived = jacobian.conditions
        owners = {x: agent.problem for agent in derived.agents for x in agent.problem.choices}
        # For each state, the discount factor of the agent who owns it.
        self._discounts = [owners[s.name].discount for s in jacobian.states]
        self._terminal = [off_zero(derived.marginal(s, terminal=True)) for s in jacobian.states]
        self._work = 0
        # Roughly the relative error that sampling or cutting the tree leaves in w.
        self.doubt = 0.0

    @cached_property
    def _at_rest(self) -> np.ndarray:
        """w in the steady state, which stands for what lies beyond the end of the tree."""
        steady, jacobian = self.solution.steady, self.jacobian
        if steady is None:
            return np.zeros(len(jacobian.states))
        roots = [
            *(off_zero(jacobian.conditions.marginal(s)) for s in jacobian.states),
            *self._discounts,
        ]
        direct, discounts = np.split(np.array([steady.evaluate(x) for x in roots]), 2)
        older = np.eye(len(direct)) - discounts[:, None] * jacobian.V
        return np.linalg.solve(older, discounts * direct)

    def outcome(self, points: Points) -> ConditionErrors:
        """The errors of every condition at the points."""
        with np.errstate(all="ignore"):
            period, wanted = (
                KuhnTuckerResiduals(self.jacobian, points),
                np.ones(len(self.jacobian.states), bool),
            )
            w = self._expected(points, period.policy, wanted, 1.0, 0)
            return period.outcome(w, np.zeros(w.shape, dtype=bool), exact=True)

    def _expected(
        self, points: Points, policy: Points, wanted: np.ndarray, weight: float, depth: int
    ) -> np.ndarray:
        solution = self.solution
        ahead, chances = solution.successors(points, policy)
        known = looking_ahead(solution, self._discounts, points, policy)
        factors = np.empty((*chances.shape, len(wanted)))
        for i, level in enumerate(solution.evaluate(self._discounts, known)):
            factors[..., i] = np.where(chances > 0, chances * level, 0.0)
        totals = factors.sum(axis=1)
        weight *= float(np.median(totals[np.isfinite(totals)])) if np.isfinite(totals).any() else 1
        q, possible = np.zeros((chances.size, len(wanted))), chances.ravel() > 0
        if solution.horizon and (ended := ahead[PERIOD] > solution.horizon).any():
            levels = solution.evaluate(
                self._terminal, by_symbol(solution.model.economy, taken(ahead, ended), {})
            )
            for i, level in enumerate(levels):
                q[ended, i] = level
            possible &= ~ended
        if possible.any() and wanted.any():
            distinct, back = _merged(taken(ahead, possible))
            q[possible] = self._marginal(distinct, wanted, weight, depth + 1)[back]
        q[chances.ravel() == 0] = 0.0
        return (factors * q.reshape(factors.shape)).sum(axis=1)

    def _marginal(
        self, points: Points, wanted: np.ndarray, weight: float, depth: int
    ) -> np.ndarray:
        period = KuhnTuckerResiduals(self.jacobian, points)
        reliance = period.reliance(wanted)
        w, needed = np.zeros(reliance.shape), reliance > 1e-12
        rows, parts = np.flatnonzero(needed.any(axis=1)), needed.sum(axis=0) > 0
        unknown = np.ones(w.shape, dtype=bool)
        if len(rows):
            self._work += period.size
            weight *= float(np.median(reliance[rows].max(axis=1)))
            if weight < _NEGLIGIBLE or depth > _DEEPEST or self._work > _MOST_WORK:
                w[rows], self.doubt = parts * self._at_rest, max(self.doubt, weight)
            else:
                some, policy = taken(points, rows), taken(period.policy, rows)
                w[rows] = parts * self._afforded(some, policy, parts, weight, depth)
                unknown[rows] = ~parts
        return period.outcome(w, unknown).marginal

    def _afforded(
        self, points: Points, policy: Points, wanted: np.ndarray, weight: float, depth: int
    ) -> np.ndarray:
        size, nodes = count(points), self.solution.shock_process.size
        if size * nodes <= (_WIDEST if depth < 3 else _WIDEST // 6):
            return self._expected(points, policy, wanted, weight, depth)
        sample = np.random.default_rng(depth).permutation(size)[
            : min(_SAMPLED, _WIDEST // nodes + 1)
        ]
        w = self._expected(taken(points, sample), taken(policy, sample), wanted, weight, depth)
        basis = _polynomials(points, min(_MOST_TERMS, len(sample) // 4))
        known = np.isfinite(w).all(axis=1) & np.isfinite(basis[sample]).all(axis=1)
        if not known.any():
            return np.full((size, len(wanted)), np.nan)
        sample, w = sample[known], w[known]
        fitted = basis @ np.linalg.lstsq(basis[sample], w, rcond=1e-11)[0]
        miss = abs(fitted[sample] - w).mean(axis=0) / abs(w).mean(axis=0)
        self.doubt = max(self.doubt, weight * float(np.nan_to_num(miss[wanted]).max()))
        # A polynomial's wild values at the fringes must not feed on themselves.
        room = np.ptp(w, axis=0) / 4
        return fitted.clip(w.min(axis=0) - room, w.max(axis=0) + room)


def _merged(points: Points) -> tuple[Points, np.ndarray]:
    """The points that differ by more than rounding, and the index of each point among them."""
    key = np.zeros(count(points), dtype=np.int64)
    for levels in points.values():
        levels = np.nan_to_num(levels, nan=-np.pi, posinf=np.e, neginf=-np.e)
        fraction, exponent = np.frexp(levels)
        for digits in ((fraction * 2.0**45).round(), exponent):
            key = key * 6364136223846793005 + digits.astype(np.int64)
    _, first, back = np.unique(key, return_index=True, return_inverse=True)
    return taken(points, first), back


def _polynomials(points: Points, most: int) -> np.ndarray:
    """All monomials up to the degree that `most` allows: in the logs of what is positive."""
    columns = []
    for levels in points.values():
        levels = np.log(levels) if (levels > 0).all() else levels
        if spread := np.ptp(levels):
            columns.append((levels - levels.mean()) / spread * 2)
    degree = max(d for d in range(7) if comb(len(columns) + d, d) <= max(most, 1))
    factors = [np.ones(count(points), dtype=float), *columns]
    products = combinations_with_replacement(factors, degree)
    return np.column_stack([np.prod([factors[0], *parts], axis=0) for parts in products])
