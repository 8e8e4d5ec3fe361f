"""Local solutions: polynomials in the deviations s of the lagged states and today's shocks.

    linear         v̂(t) = G s                        G = (P Q; R S)
    second-order   v̂(t) = G s + ½ X(s, s) + ½ g

A deviation is log(v/v*) for the names in logs, and v - v* for the others.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from saddlepath.errors import InputError
from saddlepath.interface import option
from saddlepath.model.economy import Economy
from saddlepath.numerics.markov import rouwenhorst
from saddlepath.numerics.state_space import UNIT, SecondOrderTerms, StateSpace, quadratic
from saddlepath.results import Table
from saddlepath.results.table import in_groups
from saddlepath.solvers.perturbation.state_space import impact_of, transition_of
from saddlepath.solvers.points import Point, state_symbol
from saddlepath.solvers.solution import Solution

if TYPE_CHECKING:
    from saddlepath.numerics.processes import MarkovProcess
    from saddlepath.solvers.dynamics.base import Dynamics

_WIDEST = 8
# Of a quadrature over the shocks' chains.
_MOST_NODES = 2500


def shown_names(economy: Economy, names: Sequence[str]) -> list[str]:
    """The names for a table: a .mod file's own list, and never its innovations."""
    if economy.origin.dialect != "dynare":
        return list(names)
    return [name for name in economy.defaults.get("shown") or economy.reported if name in names]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearSolution(Solution):
    """The rows of P and Q are `states`, those of R and S are `others`."""

    _kind: ClassVar[str] = "linear"

    # Every variable and shock, and any multiplier that is a state.
    steady_state: Mapping[str, float]
    notes: Sequence[str]
    # Whether logs were ruled out.
    levels: bool
    _states: Sequence[str]
    # A row for each of next period's states, and then for each reported variable.
    _G: np.ndarray
    _logged: np.ndarray
    _sizes: np.ndarray
    _rho: np.ndarray
    _factor: np.ndarray
    _roots: np.ndarray

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self._states)

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.economy.reported

    @cached_property
    def others(self) -> tuple[str, ...]:
        return tuple(name for name in self.variables if name not in self._states)

    @property
    def P(self) -> np.ndarray:
        return self._G[: self._m, : self._m].copy()

    @property
    def Q(self) -> np.ndarray:
        return self._G[: self._m, self._m :].copy()

    @property
    def R(self) -> np.ndarray:
        return self._G[[self._row[name] for name in self.others], : self._m]

    @property
    def S(self) -> np.ndarray:
        return self._G[[self._row[name] for name in self.others], self._m :]

    @property
    def N(self) -> np.ndarray:
        return np.diag(self._rho)

    @property
    def covariance(self) -> np.ndarray:
        """Of the shocks' innovations."""
        return self._factor @ self._factor.T

    @property
    def roots(self) -> np.ndarray:
        """The model's roots by modulus, infinite ones included. The first are those of P."""
        return self._roots[np.argsort(abs(self._roots), kind="stable")]

    @cached_property
    def units(self) -> dict[str, str]:
        """For each name, "log" or "level": the kind of its deviation from the steady state."""
        rows = zip(self._row_names, self._logged, strict=True)
        logged = {name for name, in_logs in rows if in_logs}
        names = (*self.variables, *self.shocks, *self._row_names)
        return {name: "log" if name in logged else "level" for name in names}

    @cached_property
    def rule(self) -> dict[str, dict[str, float]]:
        """For each variable, the coefficient on each lagged state and each shock."""
        terms, coefficients = self._terms()
        rows = {name: i for i, name in enumerate(self._states) if "(" not in name} | self._row
        return {
            name: dict(zip(terms, coefficients[rows[name]].tolist(), strict=True))
            for name in (*self._row, *(name for name in rows if name not in self._row))
        }

    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        return dict(zip(self.variables, self._levels_at(point)[self._m :], strict=True))

    def step(self, point: Point, policy: Point) -> dict[str, Any]:
        # A lagged multiplier is a state, though it is not reported.
        hidden = dict(zip(self._states, self._levels_at(point), strict=False))
        return super().step(point, {**hidden, **policy})

    # The rest serves saddlepath's other packages.

    @property
    def expansion_point(self) -> Mapping[str, float]:
        return self.steady_state

    @cached_property
    def shock_process(self) -> MarkovProcess:
        """The model's chains, so that errors compare across methods, wherever they can serve."""
        from saddlepath.numerics.processes import IndependentChains, NormalAutoregressions

        economy, lead = self.model.economy, self.furthest_lead
        processes = {z: shock.ar1(self.parameters) for z, shock in economy.shocks.items()}
        walks = {z: ar1 for z, ar1 in processes.items() if ar1.rho == 1 and ar1.sigma}
        chains = IndependentChains(
            {
                z: rouwenhorst(walks[z].settling(), 7) if z in walks else s.chain(self.parameters)
                for z, s in economy.shocks.items()
            }
        )
        if chains.size <= _MOST_NODES and lead == 1 and not (economy.correlations or walks):
            return chains
        means = {name: self.steady_state[name] for name in self.shocks}
        return NormalAutoregressions(means, self._rho, self._factor, lead, chains)

    @property
    def _m(self) -> int:
        return len(self._states)

    @cached_property
    def _row(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.variables, self._m)}

    @cached_property
    def _inputs(self) -> list[str]:
        """The entries of s, with their dates."""
        return [str(state_symbol(x, self.model.economy)) for x in (*self._states, *self.shocks)]

    @cached_property
    def _row_names(self) -> list[str]:
        return [*(name.partition("(")[0] for name in self._states), *self.variables]

    @cached_property
    def _centre(self) -> np.ndarray:
        return np.array([self.steady_state[name] for name in self._row_names])

    @property
    def state_space(self) -> StateSpace:
        """Its state is s, and it gives the deviations of the variables and then the shocks."""
        m, T = self._m, transition_of(self._G[: self._m], self._rho)
        G, shocks = np.concatenate([self._G[m:], np.eye(len(T))[m:]]), np.ones(len(self._rho))
        of_states, sizes = (np.concatenate([x, shocks]) for x in (self._sizes[:m], self._sizes[m:]))
        return StateSpace(T, impact_of(m, self._factor), G, of_states, sizes, self._second_order())

    def _second_order(self) -> SecondOrderTerms | None:
        return None

    @property
    def dynamics(self) -> Dynamics:
        from saddlepath.solvers.dynamics.linear import StateSpaceDynamics

        names, covariance = (*self.variables, *self.shocks), self.covariance
        return StateSpaceDynamics(
            self.state_space,
            names=names,
            shocks=self.shocks,
            steady_state=self.steady_state,
            logged=[*self._logged[self._m :].tolist(), *[False] * len(self._rho)],
            levels=self.levels,
            first_state=self._first_state,
            correlated=bool((covariance - np.diag(covariance.diagonal())).any()),
            notes=self.notes,
            response_periods=self.model.economy.defaults.get("periods"),
        )

    def _first_state(self, start: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        rest = self._usual_point()
        return self.deviations({**rest, **start}), np.array([x in start for x in rest], dtype=bool)

    def deviations(self, point: Point) -> np.ndarray:
        """s along the last axis, from a point in levels."""
        columns = []
        for name in (*self._states, *self.shocks):
            level = np.asarray(point[name], dtype=float)
            undated = name.partition("(")[0]
            centre = self.steady_state[undated]
            with np.errstate(all="ignore"):
                logged = self.units[undated] == "log"
                columns.append(np.log(level / centre) if logged else level - centre)
        return np.stack(np.broadcast_arrays(*columns), axis=-1) if columns else np.zeros(0)

    def _polynomial(self, s: np.ndarray) -> np.ndarray:
        return s @ self._G.T

    def _levels_at(self, point: Point) -> np.ndarray:
        """A first axis for the rows of G."""
        with np.errstate(all="ignore"):
            v = self._polynomial(self.deviations(point))
            levels = np.where(self._logged, self._centre * np.exp(v), self._centre + v)
        return np.moveaxis(levels, -1, 0)

    def _usual_point(self) -> dict[str, float]:
        names = (*self._states, *self.shocks)
        return {name: self.steady_state[name.partition("(")[0]] for name in names}

    def _check_point(self, point: Mapping[str, float]) -> None:
        for name, level in point.items():
            if level <= 0 and self.units[name.partition("(")[0]] == "log":
                raise InputError(
                    f"{name} is {level:g}, but the rule is in its logarithm.",
                    remedy=f"Give a positive number, or use {option('--levels')}.",
                )

    def _terms(self) -> tuple[list[str], np.ndarray]:
        """The polynomial's terms, and their coefficients in each row."""
        return self._inputs, self._G

    def _document(self) -> dict[str, Any]:
        finite = self.roots[np.isfinite(self.roots)]
        return {
            "model": self.model.name,
            "method": self.method,
            "parameters": self.parameters,
            "steady_state": self.steady_state,
            "units": self.units,
            "states": self._inputs[: self._m],
            "shocks": self.shocks,
            "others": self.others,
            "rule": self.rule,
            **{name: getattr(self, name) for name in ("P", "Q", "R", "S", "N", "covariance")},
            "roots": [{"real": r.real, "imaginary": r.imag, "modulus": abs(r)} for r in finite],
            "notes": self.notes,
            **({"osr": rule._asdict()} if (rule := self.model.optimal_rule) else {}),
        }

    def tables(self) -> list[Table]:
        hidden = [name for name in self.rule if name not in self._row]
        names = shown_names(self.model.economy, self.variables) + hidden
        terms = self._terms()[0]
        if len(terms) <= _WIDEST:
            return [self._by_variable(names)]
        # Many terms read better down the page, a few variables at a time.
        groups = in_groups(names, _WIDEST)
        return [self._by_term(group, group is groups[-1]) for group in groups]

    def _full_tables(self) -> list[Table]:
        return [self._by_variable(list(self.rule), rounded=False)]

    def _cells(self, name: str, rounded: bool = True) -> list[Any]:
        row = np.array([*self.rule[name].values()])
        if rounded:
            row[abs(row) < 1e-13 * max(1.0, abs(row).max(initial=0))] = 0.0
        return [self.steady_state[name], self.units[name], *row.tolist()]

    def _by_variable(self, names: list[str], rounded: bool = True) -> Table:
        columns = ["", "steady state", "deviation", *self._terms()[0]]
        rows = [[name, *self._cells(name, rounded)] for name in names]
        return Table(self._title, columns, rows, self._note)

    def _by_term(self, names: Sequence[str], last: bool) -> Table:
        labels = ["steady state", "deviation", *self._terms()[0]]
        rows = list(zip(labels, *map(self._cells, names), strict=True))
        moving = [row for row in rows[2:] if any(row[1:])]
        note = self._note if last else ""
        return Table(self._title, ["", *names], [*rows[:2], *moving], note)

    @property
    def _title(self) -> str:
        return f"{self.model.name}: {self.method} rule"

    @property
    def _note(self) -> str:
        from saddlepath.solvers.perturbation.diagnosis import roots_text

        # Under discretion, the policy may be one of several stable paths.
        many = (abs(self._roots) <= 1 + UNIT).sum() > self._m
        unique = "" if many else "The stable solution is unique. "
        lines = [
            "Coefficients are on deviations from the steady state, in logs or in levels as "
            "marked; shocks are in levels.",
            f"{unique}{roots_text(self._roots)}",
        ]
        if (abs(abs(self._roots) - 1) <= UNIT).any():
            lines.append("There is a unit root: some variables may never return.")
        return "\n".join([*lines, *self.notes])

    def _stored(self) -> dict[str, Any]:
        common = {field.name for field in fields(Solution)}
        own = [field.name for field in fields(self) if field.name not in common]
        return {name.lstrip("_"): getattr(self, name) for name in own}

    @classmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> Self:
        own = [field.name for field in fields(cls) if field.name not in common]
        return cls(**common, **{name: stored[name.lstrip("_")] for name in own})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SecondOrderSolution(LinearSolution):
    """`rule` also has the "constant" that risk adds, and products such as "k(-1)*z" and "z^2"."""

    _kind: ClassVar[str] = "second-order"

    _X: np.ndarray
    _g: np.ndarray

    @property
    def non_explosive(self) -> LinearSolution:
        """The linear rule, since a quadratic one may explode."""
        linear = {field.name: getattr(self, field.name) for field in fields(LinearSolution)}
        return replace(LinearSolution(**linear), method="linear")

    def without_curvature(self) -> SecondOrderSolution:
        return replace(self, _X=np.zeros_like(self._X), _g=np.zeros_like(self._g))

    def _second_order(self) -> SecondOrderTerms:
        """The shocks' own rows are zero."""
        rows = (0, len(self.shocks))
        Xs, X = (np.pad(part, (rows, (0, 0), (0, 0))) for part in np.split(self._X, [self._m]))
        gs, g = (np.pad(part, rows) for part in np.split(self._g, [self._m]))
        return SecondOrderTerms(Xs, gs, X, g)

    @property
    def _note(self) -> str:
        return f"A deviation is the sum of each term times its coefficient.\n{super()._note}"

    def _polynomial(self, s: np.ndarray) -> np.ndarray:
        return s @ self._G.T + (quadratic(self._X, s) + self._g) / 2

    def _terms(self) -> tuple[list[str], np.ndarray]:
        names, (i, j) = self._inputs, np.triu_indices(len(self._inputs))
        pairs = zip(i, j, strict=True)
        products = [f"{names[a]}^2" if a == b else f"{names[a]}*{names[b]}" for a, b in pairs]
        squares = self._X[:, i, j] * np.where(i == j, 0.5, 1.0)
        constant = "constant" if "constant" not in names else "(constant)"
        return [constant, *names, *products], np.column_stack([self._g / 2, self._G, squares])
