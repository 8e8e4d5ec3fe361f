"""The coefficients θ of a form V(x; θ), from the Bellman equation.

    R(x; θ) = max_y { F(x, y) + β E V(y; θ) } - V(x; θ)

is driven to zero at many states by Gauss-Newton. By the envelope theorem its Jacobian in θ is
β E V_θ(y*) - V_θ(x), so each step is one of Howard's. The choice y is continuous, and is not held
to the grid. With a finite horizon each period has its own θ, found backwards.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from saddlepath.diagnostics.theory.continuation import Continuation
from saddlepath.diagnostics.theory.form import Form
from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem, Values
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import ZERO, domain, sym, symbols
from saddlepath.model.economy import PERIOD

_MOST_STEPS = 40
_ROUNDING = 1e-14


class GuessedEquation:
    """Both sides of the Bellman equation, when V has the guessed form."""

    def __init__(self, reduced: ReducedProblem, form: Form) -> None:
        self.reduced, self.form = reduced, form
        # The Jacobian of V in θ.
        self.jacobian = [derivative(form.root, c) for c in form.coefficients.values()]
        # A stock that is chosen must leave next period's return defined, as k >= 0 does.
        fixed = {*reduced.states, *map(sym, reduced.setting.parameters)}
        bases = [g.slack for g in reduced.guards if fixed.issuperset(symbols(g.slack))]
        self._next = Continuation(reduced, [form.root, *self.jacobian], bases)
        self._last = Continuation(reduced, [reduced.terminal, *[ZERO] * len(self.jacobian)], ())

    def _with(self, at: Values, theta: np.ndarray) -> Values:
        size, names = len(next(iter(at.values()), [0])), self.form.coefficients.values()
        return at | {name: np.full(size, x) for name, x in zip(names, theta, strict=True)}

    def value(self, at: Values, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """V, and its Jacobian in θ. NaN where a negative number is under a power."""
        roots = [self.form.root, *self.jacobian]
        found = self.reduced.evaluated([*roots, *domain(roots[0])], self._with(at, theta))
        blank = sum(np.where(base >= 0, 0.0, np.nan) for base in found[len(roots) :])
        return _columns([level + blank for level in found[: len(roots)]], at)

    def applied(
        self, at: Values, theta: np.ndarray, last: bool = False
    ) -> tuple[np.ndarray, np.ndarray, Values]:
        """T V, its Jacobian in θ, and the best choices. In the `last` period V is the terminal."""
        reduced, later = self.reduced, self._last if last else self._next
        best, plan = reduced.best(
            later.inputs(self._with(at, theta)), later.levels[0], later.guards
        )
        jacobian = _columns(reduced.evaluated(later.levels, plan), at)[1]
        if reduced.stop is not None:
            assert reduced.setting.stated.stop is not None
            reward = reduced.evaluated([reduced.stop], at)[0]
            reward = reward * (self._annuity(at) if reduced.setting.stated.stop.flow else 1.0)
            jacobian = np.where((reward >= best)[:, None], 0.0, jacobian)
            best = np.fmax(best, reward)
        return best, jacobian, plan

    def _annuity(self, at: Values) -> float:
        beta, horizon = self.reduced.setting.discount, self.reduced.setting.horizon
        if not horizon:
            return 1 / (1 - beta)
        return float((beta ** np.arange(horizon + 1 - at[sym(PERIOD)][0])).sum())

    def solved(self, at: Values, theta: np.ndarray) -> np.ndarray | None:
        """The θ with the least residual. None if the start gives the problem no maximum."""
        best, least, step = None, np.inf, np.zeros(len(theta))
        for _ in range(_MOST_STEPS):
            (level, own), (target, later, _) = self.value(at, theta), self.applied(at, theta)
            alive = target > -np.inf
            if best is None:
                weights = 1 / sizes_of(target)
            misses = ((target - level) * weights)[alive]
            jacobian = ((own - later) * weights[:, None])[alive]
            size = np.linalg.norm(misses) if alive.any() and np.isfinite(jacobian).all() else np.nan
            if size < least:
                settled = size < _ROUNDING or size > 0.9999 * least
                best, least, step = theta, float(size), _least_squares(jacobian, misses)
                if settled:
                    break
            elif best is None or least < 1e3 * _ROUNDING or (abs(step) <= 1e-4 * abs(best)).all():
                break
            else:
                step = step / 3
            assert best is not None
            theta = best + step
        return best

    def fitted(
        self, at: Values, target: np.ndarray, first: np.ndarray | None = None
    ) -> np.ndarray | None:
        """The θ at which the form is nearest to given values."""
        from scipy.optimize import least_squares

        known = np.isfinite(target)
        if not self.jacobian or not known.any():
            return None if self.jacobian else np.zeros(0)
        at, target, fits = {s: x[known] for s, x in at.items()}, target[known], []
        weights = 1 / sizes_of(target)
        for start in self.starts(first):
            try:
                fit = least_squares(
                    lambda theta: (self.value(at, theta)[0] - target) * weights,
                    start,
                    lambda theta: np.nan_to_num(self.value(at, theta)[1]) * weights[:, None],
                    x_scale="jac",
                    ftol=1e-15,
                    xtol=1e-15,
                    gtol=1e-15,
                    max_nfev=200,
                )
            except ValueError:
                continue
            fits.append(fit)
            if fit.cost < _ROUNDING**1.6:
                break
        return min(fits, key=lambda fit: fit.cost).x if fits else None

    def starts(self, first: np.ndarray | None = None) -> Iterator[np.ndarray]:
        yield from [] if first is None else [first]
        yield from (np.full(len(self.jacobian), x) for x in (-1.0, 1.0, 0.5, -1e3, 1e3, -1e9))
        yield from np.random.default_rng(0).normal(size=(2, len(self.jacobian)))


def sizes_of(levels: np.ndarray) -> np.ndarray:
    """What a residual is a share of: the value there, plus the usual value."""
    finite = np.isfinite(levels)
    usual = np.median(abs(levels[finite])) if finite.any() else 1.0
    return np.where(finite, abs(levels), 0.0) + (usual or 1.0)


def _columns(levels: list[Any], at: Values) -> tuple[np.ndarray, np.ndarray]:
    table = np.column_stack(
        np.broadcast_arrays(*levels, np.zeros(len(next(iter(at.values()), [0]))))
    )
    return table[:, 0], table[:, 1:-1]


def _least_squares(jacobian: np.ndarray, misses: np.ndarray) -> np.ndarray:
    scales = np.linalg.norm(jacobian, axis=0) + 1e-300
    return np.linalg.lstsq(jacobian / scales, misses, rcond=1e-11)[0] / scales


def undetermined(jacobian: np.ndarray) -> np.ndarray:
    """Which coefficients can move, alone or together, and leave the form as it is."""
    jacobian = jacobian[np.isfinite(jacobian).all(axis=1)]
    if not jacobian.size:
        return np.zeros(jacobian.shape[1], dtype=bool)
    _, values, directions = np.linalg.svd(jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300))
    return abs(directions[(values > 1e-10).sum() :]).max(axis=0, initial=0) > 1e-3
