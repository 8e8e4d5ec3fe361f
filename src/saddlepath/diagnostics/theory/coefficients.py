"""The coefficients θ of a form V(x; θ), from the Bellman equation.

    R(x; θ) = max_y { F(x, y) + β E V(y; θ) } - V(x; θ)

is driven to zero at many states by Gauss-Newton. By the envelope theorem its slope in θ is
β E V_θ(y*) - V_θ(x), so each step is one of Howard's. The choice y is continuous, and is not held
to the grid. With a finite horizon each period has its own θ, found backwards.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from saddlepath.diagnostics.theory.form import Form
from saddlepath.diagnostics.theory.stage import Stage, Values
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import Expr, domain, sym, symbols
from saddlepath.model.economy import PERIOD

_MOST_STEPS = 40
_ROUNDING = 1e-14


class Bellman:
    def __init__(self, stage: Stage, form: Form) -> None:
        self.stage, self.form = stage, form
        self.slopes = [derivative(form.root, c) for c in form.coefficients.values()]
        # A stock that is chosen must leave next period's return defined, as k >= 0 does.
        fixed = {*stage.states, *map(sym, stage.setting.parameters)}
        self.bases = [g.slack for g in stage.guards if fixed.issuperset(symbols(g.slack))]

    def _with(self, theta: np.ndarray) -> Values:
        return dict(zip(self.form.coefficients.values(), theta, strict=True))

    def _levels(self, roots: list[Expr], values: Values, bases: Sequence[Expr] = ()) -> list[Any]:
        """NaN where a negative number is under a power, as in the model's own return."""
        found = self.stage.evaluated([*roots, *domain(roots[0]), *bases], values)
        blank = sum(np.where(base >= 0, 0.0, np.nan) for base in found[len(roots) :])
        return [level + blank for level in found[: len(roots)]]

    def value(self, at: Values, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """V, and its slopes in θ."""
        levels = self._levels([self.form.root, *self.slopes], at | self._with(theta))
        return _columns(levels, at)

    def _expected(self, roots: list[Expr], values: Values, theta: np.ndarray) -> list[Any]:
        """β E of expressions in next period's states. The shocks go on a new last axis."""
        stage, chains = self.stage, self.stage.setting.chains
        stocks = [s for s in stage.states if s.shift == -1]
        chosen = stage.evaluated([stage.chosen[s.name] for s in stocks], values)
        ahead = {sym(s.name, s.shift - 1): level for s, level in values.items()}
        ahead |= dict(zip(stocks, chosen, strict=True))
        ahead |= {sym(PERIOD): values[sym(PERIOD)] + 1} if stage.setting.horizon else {}
        ahead = {s: np.asarray(level)[..., None] for s, level in ahead.items()}
        used = [name for name in chains if sym(name) in symbols(*roots)]
        nodes = np.array(list(product(*(range(len(chains[z].values)) for z in used))), dtype=int).T
        chances: Any = np.ones(1)
        for name, index in zip(used, nodes, strict=True):
            chain = chains[name]
            ahead[sym(name)] = chain.values[index]
            today = 0 if chain.iid else abs(ahead[sym(name, -1)] - chain.values).argmin(axis=-1)
            chances = chances * chain.transition[today][..., index]
        bases = self.bases if roots[0] is self.form.root else ()
        levels = self._levels(roots, ahead | self._with(theta), bases)
        beta = stage.setting.discount
        return [beta * np.where(chances > 0, chances * x, 0.0).sum(axis=-1) for x in levels]

    def applied(
        self, at: Values, theta: np.ndarray, last: bool = False
    ) -> tuple[np.ndarray, np.ndarray, Values]:
        """T V, its slopes in θ, and the best choices. In the `last` period V is the terminal."""
        stage = self.stage
        root = stage.terminal if last else self.form.root
        best, plan = stage.best(at, lambda values: self._expected([root], values, theta)[0])
        slopes = _columns(self._expected([root, *self.slopes], plan, theta), at)[1]
        if stage.stop is not None:
            assert stage.setting.problem.stop is not None
            reward = stage.evaluated([stage.stop], at)[0]
            reward = reward * (self._annuity(at) if stage.setting.problem.stop.flow else 1.0)
            slopes = np.where((reward >= best)[:, None], 0.0, slopes)
            best = np.fmax(best, reward)
        return best, slopes, plan

    def _annuity(self, at: Values) -> float:
        beta, horizon = self.stage.setting.discount, self.stage.setting.horizon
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
            slopes = ((own - later) * weights[:, None])[alive]
            size = np.linalg.norm(misses) if alive.any() and np.isfinite(slopes).all() else np.nan
            if size < least:
                settled = size < _ROUNDING or size > 0.9999 * least
                best, least, step = theta, float(size), _least_squares(slopes, misses)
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
        if not self.slopes or not known.any():
            return None if self.slopes else np.zeros(0)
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
        yield from (np.full(len(self.slopes), x) for x in (-1.0, 1.0, 0.5, -1e3, 1e3, -1e9))
        yield from np.random.default_rng(0).normal(size=(2, len(self.slopes)))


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


def _least_squares(slopes: np.ndarray, misses: np.ndarray) -> np.ndarray:
    scales = np.linalg.norm(slopes, axis=0) + 1e-300
    return np.linalg.lstsq(slopes / scales, misses, rcond=1e-11)[0] / scales


def undetermined(slopes: np.ndarray) -> np.ndarray:
    """Which coefficients can move, alone or together, and leave the form as it is."""
    slopes = slopes[np.isfinite(slopes).all(axis=1)]
    if not slopes.size:
        return np.zeros(slopes.shape[1], dtype=bool)
    _, values, directions = np.linalg.svd(slopes / (np.linalg.norm(slopes, axis=0) + 1e-300))
    return abs(directions[(values > 1e-10).sum() :]).max(axis=0, initial=0) > 1e-3
