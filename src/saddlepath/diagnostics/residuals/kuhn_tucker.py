"""One period's Kuhn-Tucker conditions under a given policy, at many points.

With the choices x, the inherited states s and the constraints' gaps g,

    0 = u_x + U w + g_x λ,        q = u_s + V w + g_s λ,        w = E[M q(+1)],

where q is the marginal value of each state, M is its owner's discount factor, U picks the state
that a choice becomes, and V the older lag that a state becomes. As many conditions as there are
binding constraints give λ, consumption's first. The others are left with a residual.

No method says which inequalities bind. So each set of those that nearly do is tried, with their
gaps counted as errors and their multipliers required to be positive, and the least error stands.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from saddlepath.diagnostics.residuals.consumption import Consumption, total_return
from saddlepath.diagnostics.residuals.expectations import known_today
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import ZERO, Expr, expectation, known_at, sym, symbols
from saddlepath.model.optimality.conditions import conditions
from saddlepath.model.optimality.kinks import off_zero
from saddlepath.solvers.points import Points, count
from saddlepath.solvers.solution import Solution

_NEAR = 1e-3
_MOST_SETS = 128


class LagrangianJacobian:
    """The derivatives of the Lagrangian, from model/optimality, which all points share."""

    def __init__(self, solution: Solution, consumption: Consumption | None) -> None:
        economy, table = solution.model.economy, solution.tabulation
        self.solution, self.consumption = solution, consumption
        self.conditions = derived = conditions(economy)
        self.constraints = derived.constraints
        self.choices = choices = [sym(name) for name in economy.choices]
        lags = [
            s
            for s in symbols(*economy.problem_expressions)
            if s.name in economy.choices and s.shift < 0
        ]
        self.states = list(
            dict.fromkeys(sym(s.name, -i - 1) for s in lags for i in range(-s.shift))
        )
        self.U, self.V = (
            np.array(
                [[sym(x.name, x.shift - 1) is s for s in self.states] for x in rows], float
            ).reshape(len(rows), len(self.states))
            for rows in (choices, self.states)
        )
        self.objective = objective = total_return(economy)
        spent = consumption.node if consumption else ZERO
        # For each choice and state: the derivative of u, of each gap, and of consumption.
        self.roots = [
            off_zero(expectation(root) if known_at(root) else root)
            for x in (*choices, *self.states)
            for root in (*derived.coefficients(derived.marginal(x)), derivative(spent, x))
        ]
        # The diagonal of the Hessian of u, times x: a scale for conditions whose terms are zero.
        self.curvature = [off_zero(x * derivative(derivative(objective, x), x)) for x in choices]
        self.on_grid = table is not None and table.on_nodes and not economy.aggregates
        grids = solution.model.grids
        # A choice from a list of points is not at a zero of its condition.
        self.discrete = np.array(
            [
                x in grids
                and x not in economy.states
                and table is not None
                and (self.on_grid or grids[x].listed)
                for x in economy.choices
            ]
        )
        self.order = sorted(
            range(len(choices)),
            key=lambda i: (
                self.discrete[i],
                choices[i] is not spent,
                self.U[i].any(),
                choices[i] in symbols(objective),
            ),
        )
        axes = table.axes if table and self.on_grid else {}
        self.step = max(
            (np.diff(axes[x]).max(initial=0) for x in economy.states if x in axes), default=0.0
        )


@dataclass(frozen=True, eq=False)
class BindingSet:
    """A set of binding constraints, at the points where it may hold: λ = -K (u_x + U w)."""

    where: np.ndarray
    active: list[int]
    pivots: list[int]
    K: np.ndarray


@dataclass(frozen=True, eq=False)
class ConditionErrors:
    """Each has a row for each point."""

    marginal: np.ndarray
    # By choice: the error, and whether its condition had one to give.
    conditions: np.ndarray
    tested: np.ndarray
    constraints: np.ndarray
    binding: np.ndarray


class KuhnTuckerResiduals:
    """The conditions at given points, with each set of constraints that may bind there."""

    def __init__(self, jacobian: LagrangianJacobian, points: Points) -> None:
        self.jacobian, solution = jacobian, jacobian.solution
        self.size, n = count(points), len(jacobian.choices)
        self.policy = solution.policies(points)
        roots = [*jacobian.roots, *jacobian.curvature, jacobian.objective]
        roots += [c.gap for c in jacobian.constraints]
        self.known = known_today(solution, roots, points, self.policy)
        table = self._table(jacobian.roots).reshape(self.size, -1, len(jacobian.constraints) + 2)
        self.gaps = self._table([c.gap for c in jacobian.constraints])
        self.valid = np.isfinite(table).all(axis=(1, 2)) & np.isfinite(self.gaps).all(axis=1)
        self.valid &= np.isfinite(self._table([jacobian.objective])[:, 0])
        self.u_x, self.g_x, self.c_x = table[:, :n, 0], table[:, :n, 1:-1], table[:, :n, -1]
        self.u_s, self.g_s = table[:, n:, 0], table[:, n:, 1:-1]
        if jacobian.consumption:
            self.unit = self._table([jacobian.consumption.node])
            self.valid &= self.unit[:, 0] > 0
        else:
            self.unit = np.full((self.size, 1), self._typical(self._table(jacobian.choices)).max())
        self.regimes = list(self._regimes())

    def _table(self, roots: list[Expr]) -> np.ndarray:
        table = np.empty((self.size, len(roots)))
        for i, level in enumerate(self.jacobian.solution.evaluate(roots, self.known)):
            table[:, i] = level
        return table

    def _typical(self, table: np.ndarray) -> np.ndarray:
        """The mean size of each column."""
        kept = np.isfinite(table) & self.valid[:, None]
        sizes = np.where(kept, abs(table), 0).sum(axis=0) / kept.sum(axis=0).clip(min=1)
        return np.where(sizes > 0, sizes, 1e-300)

    def _regimes(self) -> Iterator[BindingSet]:
        constraints, solution = self.jacobian.constraints, self.jacobian.solution
        near = self.gaps <= _NEAR * self.unit + self.jacobian.step
        if solution.expansion_point is not None and solution.steady:
            near[:] = [c.index in solution.steady.binding for c in constraints]
        equations = [c.index for c in constraints if not c.inequality]
        possible = [
            c.index for c in constraints if c.inequality and near[self.valid, c.index].any()
        ]
        sets = (s for size in range(len(possible) + 1) for s in combinations(possible, size))
        for binding in islice(sets, _MOST_SETS):
            where = np.flatnonzero(self.valid & near[:, list(binding)].all(axis=1))
            if len(where):
                yield self._regime(where, [*equations, *binding])

    def _regime(self, where: np.ndarray, active: list[int]) -> BindingSet:
        B = self.g_x[where][:, :, active]
        pivots: list[int] = []
        usual = (
            B[len(B) // 2] / np.maximum(abs(B[len(B) // 2]).max(axis=1, initial=0), 1e-300)[:, None]
        )
        for i in self.jacobian.order if active else ():
            if np.linalg.matrix_rank(usual[[*pivots, i]], 1e-10) > len(pivots):
                pivots.append(i)
        K = np.zeros((len(where), self.gaps.shape[1], len(self.jacobian.choices)))
        try:
            inverse = np.linalg.inv(B[:, pivots])
        except np.linalg.LinAlgError:
            inverse = np.linalg.pinv(B[:, pivots])
        K[:, np.array(active, dtype=int)[:, None], pivots] = inverse
        return BindingSet(where, active, pivots, K)

    def reliance(self, wanted: np.ndarray) -> np.ndarray:
        """For each point, how much the wanted parts of q can move with each part of w."""
        most = np.zeros(self.u_s.shape)
        for regime in self.regimes:
            D = self.jacobian.V - self.g_s[regime.where] @ regime.K @ self.jacobian.U
            most[regime.where] = np.maximum(most[regime.where], abs(D[:, wanted]).max(axis=1))
        return most

    def outcome(self, w: np.ndarray, unknown: np.ndarray, exact: bool = False) -> ConditionErrors:
        """The parts of w that are marked `unknown` are mere stand-ins, and decide nothing."""
        shapes = self.u_s, self.u_x, self.u_x, self.gaps, self.gaps
        best, least = [np.full(x.shape, np.nan) for x in shapes], np.full(self.size, np.inf)
        for regime in self.regimes:
            score, parts = self._tried(regime, w, unknown, exact)
            better = score < least[regime.where]
            least[regime.where[better]] = score[better]
            for kept, part in zip(best, parts, strict=True):
                kept[regime.where[better]] = part[better] if part.ndim > 1 else part
        return ConditionErrors(best[0], best[1], best[2] == 1, best[3], best[4] == 1)

    def _tried(
        self, regime: BindingSet, w: np.ndarray, unknown: np.ndarray, exact: bool
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        jacobian, at, K = self.jacobian, regime.where, regime.K
        later, g_x = w[at] @ jacobian.U.T, self.g_x[at]
        multipliers = -_times(K, self.u_x[at] + later)
        left = np.eye(len(jacobian.choices)) - g_x @ K
        terms = np.dstack([self.u_x[at], later, g_x * multipliers[:, None, :]])
        errors = self._in_units(at, terms, _times(left, self.c_x[at]), exact)
        tested = ~jacobian.discrete
        tested[regime.pivots] = False
        blind = _times(abs(left @ jacobian.U), unknown[at] * 1.0) > 1e-12
        errors = np.where(tested & ~blind, errors, 0.0)
        weak = np.array([c.inequality for c in jacobian.constraints], dtype=bool)
        binds = np.isin(np.arange(len(weak)), regime.active)
        gaps = np.where(binds, abs(self.gaps[at]), (-self.gaps[at]).clip(min=0)) / self.unit[at]
        score = np.hstack([errors, gaps * weak]).max(axis=1)
        sure = _times(abs(K @ jacobian.U), unknown[at] * 1.0) <= 1e-12
        score[((multipliers < 0) & weak & sure).any(axis=1)] = np.inf
        q = self.u_s[at] + w[at] @ jacobian.V.T + _times(self.g_s[at], multipliers)
        return score, [q, errors, tested, gaps, binds]

    def _in_units(
        self, at: np.ndarray, terms: np.ndarray, response: np.ndarray, exact: bool
    ) -> np.ndarray:
        """`response` is how each residual moves with the marginal utility of consumption."""
        residuals, sizes = terms.sum(axis=2), abs(terms).max(axis=2)
        if (consumption := self.jacobian.consumption) is None:
            largest = abs(np.nan_to_num(self._table(self.jacobian.curvature), posinf=0, neginf=0))
            largest[at] = np.maximum(largest[at], sizes)
            return abs(residuals) / self._typical(largest)
        known = {s: x[at, None] if np.ndim(x) else x for s, x in self.known.items()}
        marginal = consumption.at(known)[1]
        # A margin that consumption does not touch is priced by its own relative miss.
        touched = abs(response * marginal) > 1e-9 * sizes
        change = np.where(touched, -residuals / response, marginal * residuals / (sizes + 1e-300))
        return consumption.error(known, change, exact)


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("pij,pj->pi", matrices, vectors)
