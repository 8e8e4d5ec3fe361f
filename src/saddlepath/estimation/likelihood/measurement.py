"""A model's first-order solution and its observables, as the system that the filter takes.

An observable is linearised at the steady state. Each lag in it adds a state, and each lead is an
expectation, G T^k s(t).
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.calculus import gradients
from saddlepath.expressions.graph import Expr, fold, rebuild, symbols
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.numerics.autocovariances import moving_average_densities
from saddlepath.numerics.kalman import KalmanFilter, SingularForecast
from saddlepath.numerics.state_space import StateSpace
from saddlepath.solvers.methods import solve
from saddlepath.solvers.steady_state.floats import floats
from saddlepath.solvers.steady_state.static import undated

# The variance of every first state under Dynare's lik_init = 2.
_WIDE = 10.0


class _Linearization:
    """What does not depend on the parameters."""

    def __init__(self, economy: Economy, names: tuple[str, ...]) -> None:
        setup = economy.estimation
        series = list(setup.observables.values())
        slopes = gradients([_without_expectations(one.value) for one in series], economy.dated)
        self.terms = list(dict.fromkeys(s for gradient in slopes for s in gradient))
        for term in (term for term in self.terms if term.name not in names):
            raise InputError(
                f"{term.name} cannot be observed, as it differs among agents.",
                economy.place("observe"),
                remedy="Observe an aggregate.",
            )
        self.rows = np.array([names.index(term.name) for term in self.terms], dtype=np.intp)
        self.cells = np.array(
            [i * len(self.terms) + self.terms.index(s) for i, g in enumerate(slopes) for s in g],
            dtype=np.intp,
        )
        # The added states, as a row of G and a lag. Each comes just after the next shorter lag.
        self.lags = sorted(
            {(names.index(s.name), lag + 1) for s in self.terms for lag in range(-s.shift)}
        )
        self.shifted = [(i, term.shift) for i, term in enumerate(self.terms) if term.shift]
        roots = [getattr(one, key) for key in ("value", "error", "trend") for one in series]
        roots += [slope for gradient in slopes for slope in gradient.values()]
        roots = [undated(root) for root in (*roots, *setup.error_correlations.values())]
        self.inputs = [s.name for s in symbols(*roots)]
        self.numbers = floats(roots, symbols(*roots))


_linearization = lru_cache(maxsize=32)(_Linearization)


def _without_expectations(root: Expr) -> Expr:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "E" and node.shift:
            raise InputError(
                f"an observable cannot hold {node}.", remedy="Give it a name in [define]."
            )
        return args[0] if node.op == "E" else rebuild(node, args)

    return fold([root], visit)[root]


class Measurement:
    """The observables of a model, at its own parameters."""

    def __init__(self, model: Model) -> None:
        self.setup = setup = model.economy.estimation
        self.solution = solve(model, "linear", levels=not setup.options.get("loglinear"))
        self.dynamics = dynamics = self.solution.dynamics
        self._form = form = _linearization(model.economy, dynamics.names)
        known, p = {**self.solution.parameters, **dynamics.steady_state}, len(setup.observables)
        numbers = np.array(form.numbers([known[name] for name in form.inputs]))
        self.constant, self.errors, self._trend = numbers[: 3 * p].reshape(3, p)
        self._correlations = numbers[3 * p + len(form.cells) :]
        self._slopes = np.zeros((p, len(form.terms)))
        self._slopes.flat[form.cells] = numbers[3 * p : 3 * p + len(form.cells)]
        if not dynamics.levels:
            logged = dynamics.in_logs(None)[form.rows]
            self._slopes *= np.where(logged, [known[term.name] for term in form.terms], 1.0)
        if not np.isfinite(numbers).all():
            self._refuse(np.column_stack([self.constant, self.errors, self._trend, self._slopes]))
        if self.errors.min() < 0:
            self._refuse(np.where(self.errors < 0, np.nan, 0.0)[:, None])

    def _refuse(self, numbers: np.ndarray) -> None:
        """Names the first observable whose row of numbers is not finite."""
        first = np.isfinite(numbers).all(axis=1).argmin()
        name, series = list(self.setup.observables.items())[first]
        raise SolutionError(
            f"{name} has no finite value or slope at the steady state, or its error is negative.",
            series.place,
            remedy="Look for a division by zero, or a log of something that is not positive.",
        )

    def means(self, periods: int, sample: int) -> np.ndarray:
        """Of the observables in the first `periods`, of which the data cover `sample`."""
        options = self.setup.options
        centred = bool(options.get("prefilter"))
        constant = self.constant * (not centred)
        if not self._trend.any():
            return constant
        first = (1 - sample) / 2 if centred else options.get("first_obs", 1)
        return constant + np.outer(first + np.arange(periods), self._trend)

    def log_densities(self, y: np.ndarray) -> np.ndarray:
        """Of each period's data, given the earlier ones."""
        try:
            deviations = y - self.means(len(y), len(y))
            if (weights := self.dynamics.moving_average) is not None:
                return moving_average_densities(self._weights(weights), self.errors**2, deviations)
            return self.system.log_densities(deviations)
        except SingularForecast as failure:
            name, series = list(self.setup.observables.items())[failure.series]
            raise SolutionError(
                f"in the model, {name} follows exactly from the past and from the other series, so "
                "the data have no likelihood.",
                series.place,
                remedy="Give it a measurement error, add a shock that moves it, or observe fewer "
                "series.",
            ) from None

    @property
    def unit_roots(self) -> int:
        return self.system.start.unit_roots if self.dynamics.moving_average is None else 0

    def _weights(self, weights: np.ndarray) -> np.ndarray:
        """The observables' moving average, from that of the names."""
        form, (shocks, _, length) = self._form, weights.shape
        terms = np.zeros((shocks, len(form.terms), length + len(form.lags)))
        for i, (row, term) in enumerate(zip(form.rows, form.terms, strict=True)):
            kept, lag = weights[:, row, max(term.shift, 0) :], max(-term.shift, 0)
            terms[:, i, lag : lag + kept.shape[1]] = kept
        return self._slopes @ terms

    @cached_property
    def space(self) -> StateSpace:
        assert self.dynamics.state_space
        return self.dynamics.state_space

    @cached_property
    def system(self) -> KalmanFilter:
        if self.setup.options.get("lik_init") == 2:
            return self._wide_start(self._form.rows)[0]
        return self._with_errors(self._with_lags())

    def system_with_variables(self) -> tuple[KalmanFilter, np.ndarray]:
        """The system, and the rows that give the deviations of all the names from its state."""
        if self.setup.options.get("lik_init") == 2:
            return self._wide_start(np.arange(len(self.space.G)))
        return self.system, _padded(self.space.G, len(self.space.G), len(self.system.T))

    def _with_lags(self) -> KalmanFilter:
        space, form = self.space, self._form
        T, B, sizes, n = space.T, space.B, space.state_sizes, len(space.T)
        terms = space.G[form.rows]
        if form.lags:
            size = n + len(form.lags)
            T, B = _padded(T, size, size), _padded(B, size, B.shape[1])
            terms = _padded(terms, len(terms), size)
            sizes = np.concatenate([sizes, space.sizes[[row for row, _ in form.lags]]])
            for state, (row, lag) in enumerate(form.lags, n):
                if lag == 1:
                    T[state, :n] = space.G[row]
                else:
                    T[state, state - 1] = 1.0
        for i, shift in form.shifted:
            if shift > 0:
                terms[i] = terms[i] @ np.linalg.matrix_power(T, shift)
            else:
                terms[i] = 0.0
                terms[i, n + form.lags.index((form.rows[i], -shift))] = 1.0
        Z = self._slopes @ terms
        if not np.isfinite(Z.sum() + T.sum()):
            self._refuse(Z)
        return KalmanFilter(T, B, Z, self.errors**2, sizes, own_states=n)

    def _wide_start(self, wanted: np.ndarray) -> tuple[KalmanFilter, np.ndarray]:
        """Dynare's own state: today's values of the states, and of the `wanted` names."""
        space, names, states = self.space, self.dynamics.names, self.solution.states
        others = [row for row in wanted if names[row] not in states]
        today = np.vstack([space.T[: len(states)], space.G[others]])
        size, held = len(today), [*states, *(names[row] for row in others)]
        G = np.array([[name == other for other in held] for name in names], dtype=float)
        T, Z = _padded(today[:, : len(states)], size, size), self._slopes @ G[self._form.rows]
        system = KalmanFilter(
            T, today @ space.B, Z, self.errors**2, np.ones(size), None, _WIDE * np.eye(size)
        )
        system = self._with_errors(system)
        return system, _padded(G, len(G), len(system.T))

    def _with_errors(self, system: KalmanFilter) -> KalmanFilter:
        """Correlated measurement errors become states, since the filter takes independent ones."""
        if not self._correlations.any():
            return system
        from scipy.linalg import block_diag

        names, matrix = list(self.setup.observables), np.eye(p := len(self.errors))
        for (a, b), value in zip(self.setup.error_correlations, self._correlations, strict=True):
            matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = value
        if np.linalg.eigvalsh(matrix)[0] < 1e-12:
            raise InputError(
                "no measurement errors can have these correlations.", remedy="Make them smaller."
            )
        factor, first = self.errors[:, None] * np.linalg.cholesky(matrix), system.first_covariance
        return replace(
            system,
            T=block_diag(system.T, np.zeros((p, p))),
            B=block_diag(system.B, factor),
            Z=np.hstack([system.Z, np.eye(p)]),
            H=np.zeros(p),
            sizes=np.concatenate([system.sizes, np.ones(p)]),
            first_covariance=None if first is None else block_diag(first, factor @ factor.T),
        )


def _padded(matrix: np.ndarray, rows: int, columns: int) -> np.ndarray:
    padded = np.zeros((rows, columns))
    padded[: matrix.shape[0], : matrix.shape[1]] = matrix
    return padded
