"""Discretion: the Markov-perfect equilibrium of a linear-quadratic problem (Dennis 2007).

Let s be the inherited stocks, y today's choices, and s' = A s + B y. If later choices follow the
policy y' = H s', and the stocks are worth ½ s' P s', today's problem is a quadratic programme. Its
solution gives a new H and P. Repeating this from H = P = 0 gives the limit of ever longer horizons.

By certainty equivalence, H depends on no shock and no constant. Given H, the optimality conditions
are ordinary equations, from which the steady state, the rule and paths follow as usual.

A .mod file's planner may also face a non-linear model, around a steady state at which it has
nothing to gain. The multipliers are zero there, so the constraints' curvature plays no part.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.expressions.calculus import derivatives
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import KINKS, ZERO, Expr, certain, sym, symbols, walk
from saddlepath.model.economy import Economy
from saddlepath.model.model import Model
from saddlepath.model.optimality.conditions import NotLocal, needs_slopes
from saddlepath.model.problem import Problem
from saddlepath.text import Text

_MOST_ITERATIONS = 20_000
_TOLERANCE = 1e-13


def with_policy_slopes(model: Model) -> Model:
    """The model with the slopes that its conditions need, if an agent cannot commit."""
    economy = model.economy
    uncommitted = [problem for problem in economy.problems if needs_slopes(problem, economy)]
    if not uncommitted or economy.policy_slopes is not None:
        return model
    problem = _LinearQuadratic(economy, uncommitted[0], model.parameters)
    note = Text("There is no commitment: this is the Markov-perfect equilibrium (discretion).")
    if problem.approximate:
        note += " " + Text("The model is not linear, so the policy holds to the first order only.")
    solved = replace(economy, policy_slopes=problem.slopes(), notes=(*economy.notes, note))
    return replace(model, economy=solved)


class _LinearQuadratic:
    """Maximises ½ w'Q w + beta V(s') subject to C w = 0, where w = (s, y, future choices)."""

    def __init__(self, economy: Economy, problem: Problem, parameters: Mapping[str, float]) -> None:
        self._economy, self._parameters = economy, parameters
        # Whether a coefficient was taken at the steady state.
        self.approximate = False
        if len(economy.problems) > 1 or economy.ends or not problem.is_sum:
            raise self._refusal(Text("it is not one agent's infinite discounted sum"))
        for relation in problem.constraints:
            if relation.op != "=":
                raise self._refusal(Text("it has the inequality {relation}", relation=relation))
        written = [problem.objective, *(relation.residual for relation in problem.constraints)]
        objective, *gaps = roots = [certain(economy.expand(root)) for root in written]
        for node in walk(roots):
            given = node.op == "sym" and node.name in {*economy.endogenous} - {*problem.choices}
            if given or (
                node.op in KINKS and any(s.name in problem.choices for s in symbols(node))
            ):
                raise self._refusal(Text("it holds {node}", node=node))
        used = [s for s in symbols(*roots) if s.name in problem.choices]
        lags = (sym(s.name, shift) for s in used for shift in range(-1, s.shift - 1, -1))
        self._stocks, self._leads = list(dict.fromkeys(lags)), [s for s in used if s.shift > 0]
        self._choices = [sym(name) for name in problem.choices]
        w = [*self._stocks, *self._choices, *self._leads]
        self._beta = self._number(problem.discount)
        gradient = [derivatives([objective], x)[0] for x in w]
        self._Q, self._C = self._jacobian(gradient, w), self._jacobian(gaps, w)
        if self.approximate and any(abs(self._number(x)) > 1e-6 for x in (*gaps, *gradient)):
            raise self._refusal(
                Text("the file gives no steady state at which the objective has a zero slope")
            )
        # In these units, one tolerance serves every problem.
        self._Q /= abs(self._Q).max() or 1.0
        self._C /= np.maximum(abs(self._C).max(axis=1, keepdims=True), 1e-300)
        # Next period's stocks, by their dates today, and the matrix (A B) that picks them.
        self._left = [sym(s.name, s.shift + 1) for s in self._stocks]
        today = w[: len(w) - len(self._leads)]
        self._motion = np.eye(len(today))[[today.index(s) for s in self._left]]

    def _refusal(self, reason: str) -> NotLocal:
        return NotLocal(
            Text(
                "without commitment, the local methods need a linear-quadratic problem, and "
                "{reason}.",
                reason=reason,
            ),
            self._economy.place("problem.commitment"),
            remedy=Text("Write a linear model and a quadratic objective.")
            if self._economy.planner
            else Text("Use vfi, with a grid for each choice that the constraints leave free."),
        )

    def _number(self, root: Expr) -> float:
        economy, point = self._economy, {}
        for node in walk([root]):
            if node.op == "ss" or (node.op == "sym" and node.name not in self._parameters):
                if not economy.planner:
                    raise self._refusal(Text("a coefficient here depends on {node}", node=node))
                point[node], self.approximate = self._at_rest[(*node.args, node)[0].name], True
        if not np.isfinite(level := float(evaluate(root, {**self._parameters, **point}))):
            raise self._refusal(Text("the coefficient {root} is not finite", root=root))
        return level

    @cached_property
    def _at_rest(self) -> dict[str, float]:
        economy, parameters = self._economy, self._parameters
        guesses = [economy.guesses.get(name, ZERO) for name in economy.choices]
        levels = dict(zip(economy.choices, evaluate_all(guesses, parameters), strict=True))
        return levels | {name: shock.ar1(parameters).mean for name, shock in economy.shocks.items()}

    def _jacobian(self, roots: Sequence[Expr], w: Sequence[Expr]) -> np.ndarray:
        return np.array([[*map(self._number, derivatives(roots, x))] for x in w]).T

    def slopes(self) -> dict[tuple[Expr, Expr], float]:
        """Of each future choice, in each stock that is left for next period."""
        # With nothing at the end, it may pay to let a debt explode. A penalty there prevents it.
        for penalty in (0.0, 1.0):
            H = self._policy(penalty)
            if H is not None and abs(np.linalg.eigvals(self._law(H))).max(initial=0) < 1 + 1e-6:
                return {
                    (later, stock): float(slope)
                    for later, row in zip(self._leads, self._future(H), strict=True)
                    for stock, slope in zip(self._left, row, strict=True)
                    if abs(slope) > _TOLERANCE
                }
        raise SolutionError(
            Text("no stable equilibrium without commitment was found."),
            self._economy.place("problem.commitment"),
            remedy=Text("Check that the return is concave, and that a choice controls each stock."),
        )

    def _law(self, H: np.ndarray) -> np.ndarray:
        return self._motion @ np.vstack([np.eye(len(self._stocks)), H])

    def _future(self, H: np.ndarray) -> np.ndarray:
        """The future choices as functions of s'."""
        law, rows = self._law(H), [self._choices.index(sym(s.name)) for s in self._leads]
        powers = (np.linalg.matrix_power(law, s.shift - 1) for s in self._leads)
        return np.array([H[row] @ power for row, power in zip(rows, powers, strict=True)])

    def _policy(self, penalty: float) -> np.ndarray | None:
        """H, or None if it does not converge to a maximum."""
        m, n, count = len(self._stocks), len(self._choices), len(self._C)
        H, P = np.zeros((n, m)), -penalty * np.eye(m)
        for _ in range(_MOST_ITERATIONS):
            W = np.vstack([np.eye(m + n), self._future(H) @ self._motion])
            Q = W.T @ self._Q @ W + self._beta * self._motion.T @ P @ self._motion
            C = self._C @ W
            if not abs(Q).max() < 1e100:
                return None
            system = np.block([[Q[m:, m:], C[:, m:].T], [C[:, m:], np.zeros((count, count))]])
            # Near the end, a choice that acts with a lag is not determined.
            new = np.linalg.lstsq(system, -np.vstack([Q[m:, :m], C[:, :m]]), rcond=1e-13)[0][:n]
            rule = np.vstack([np.eye(m), new])
            old, (H, P) = np.vstack([H, P]), (new, rule.T @ Q @ rule)
            if np.allclose(
                np.vstack([H, P]), old, rtol=_TOLERANCE, atol=_TOLERANCE * abs(old).max(initial=0)
            ):
                free = np.linalg.svd(C[:, m:])[2][np.linalg.matrix_rank(C[:, m:]) :]
                concave = np.linalg.eigvalsh(free @ Q[m:, m:] @ free.T).max(initial=0) < 1e-9
                return H if concave and np.allclose(C @ rule, 0, atol=1e-8) else None
        return None
