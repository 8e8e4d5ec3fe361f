"""A model's Taylor expansion at its steady state, in levels."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.expressions.evaluate import Values, number
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.solvers.perturbation.applicability import (
    constraint_notes,
    kinks_of,
    require_steady_state,
)
from saddlepath.solvers.perturbation.derivatives import SparseDerivatives, jacobian_entries
from saddlepath.solvers.perturbation.layout import VariableLayout, layout_of
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.text import Text

# A steady state below this is rounding error about zero.
POSITIVE = 1e-12


class NoDerivative(SolutionError):
    """An equation has no finite derivative at the steady state."""


def in_levels(economy: Economy, levels: bool | None) -> bool:
    """The user's choice of units, or else the file's."""
    if levels is None:
        return economy.defaults.get("levels", economy.origin.dialect == "dynare")
    return bool(levels)


def cholesky_factor(economy: Economy, parameters: Values, sigmas: np.ndarray) -> np.ndarray:
    """The innovations' lower factor. A shock that adds no variance has a column of zeros."""
    if not economy.correlations:
        return np.diag(sigmas)
    index = {name: i for i, name in enumerate(economy.shocks)}
    rest, place = np.diag((sigmas > 0) * 1.0), economy.place("shocks")
    for (a, b), body in economy.correlations.items():
        if sigmas[i := index[a]] and sigmas[j := index[b]]:
            what = f"the correlation of {a} and {b}"
            rest[i, j] = rest[j, i] = number(body, parameters, what, place)
    factor = np.zeros_like(rest)
    for i in range(len(rest)):
        if rest[i, i] > 1e-14:
            factor[i:, i] = rest[i:, i] / np.sqrt(rest[i, i])
            rest -= np.outer(factor[:, i], factor[:, i])
    if abs(rest).max() > 1e-7:
        raise InputError(
            "no random variables can have the shocks' correlations: their matrix is not positive "
            "semidefinite.",
            place,
            remedy="Check the covariances against the variances.",
        )
    return sigmas[:, None] * factor


class _JacobianCells:
    """Where each derivative goes in the Jacobian."""

    def __init__(self, layout: VariableLayout) -> None:
        self.entries = jacobian_entries(layout)
        dated = [layout.symbols[i] for _, i in self.entries.keys]
        columns = np.array([layout.column(s) for s in dated], dtype=np.intp)
        self.positions = self.entries.rows * layout.width + columns
        # E z(+j) = rho^(j-1) E z(+1).
        self.far_leads = [
            (i, layout.shocks.index(s.name), s.shift - 1)
            for i, s in enumerate(dated)
            if s.shift > 1 and s.name in layout.shocks
        ]
        self.auxiliary_rows = layout.auxiliary_rows()
        self.names = [variable.name for variable in layout.variables]
        self.loggable = np.array([name not in layout.shocks for name in self.names])


_cells_of = lru_cache(maxsize=32)(_JacobianCells)


class TaylorExpansion:
    def __init__(self, model: Model, levels: bool | None) -> None:
        economy = model.economy
        require_steady_state(economy)
        self.model, self.steady = model, steady_state(model)
        self.layout = layout = layout_of(self.steady.system)
        self.values = {**self.steady.parameters, **self.steady.values}
        self.notes = constraint_notes(model, layout)
        # Defines with no expansion. No other variable depends on them.
        self.undefined = kinks_of(layout).check(self.values, self.notes)
        processes = [shock.ar1(self.steady.parameters) for shock in economy.shocks.values()]
        self.rho = np.array([process.rho for process in processes])
        sigmas = np.array([process.sigma for process in processes])
        self.factor = cholesky_factor(economy, self.steady.parameters, sigmas)
        cells = _cells_of(layout)
        self.centre = np.array([self.values[name] for name in cells.names])
        self.levels = in_levels(economy, levels)
        self.logged = (self.centre > POSITIVE) & cells.loggable & (not self.levels)
        self.jacobian = self._jacobian(cells)
        self.sizes = self._sizes()

    def _sizes(self) -> np.ndarray:
        """Each variable's magnitude: that of its steady state, or one if that is about zero.

        A tiny value keeps its size if it matters in all its equations, as a marginal utility may.
        Otherwise it is taken to be rounding error.
        """
        sizes, columns = abs(self.centre), self.layout.timing.columns
        sizes[(sizes == 0) | ~np.isfinite(sizes)] = 1.0
        while len(tiny := (sizes < 1e-5).nonzero()[0]):
            terms = abs(self.jacobian[:, : len(columns)]) * sizes[columns]
            own = np.array([terms[:, columns == v].max(axis=1) for v in tiny])
            negligible = ((own > 0) & (own < 1e-6 * terms.max(axis=1))).any(axis=1)
            if not negligible.any():
                break
            sizes[tiny[negligible]] = 1.0
        return sizes

    def _jacobian(self, cells: _JacobianCells) -> np.ndarray:
        entries = self.evaluated(cells.entries)
        for i, shock, power in cells.far_leads:
            entries[i] *= self.rho[shock] ** power
        rows, width = len(self.layout.equations), self.layout.width
        jacobian = np.bincount(cells.positions, entries, rows * width).reshape(rows, width)
        for name in self.undefined:
            row = self.layout.position(name)
            jacobian[row, self.layout.timing.m + row] = 1.0
        return np.concatenate([jacobian, cells.auxiliary_rows])

    def evaluated(self, entries: SparseDerivatives) -> np.ndarray:
        """The derivatives at the steady state. They are zero for a define that has none."""
        numbers, layout = entries(self.values), self.layout
        for i in (~np.isfinite(numbers)).nonzero()[0].tolist():
            row, symbol, *second = entries.keys[i]
            if row < len(layout.system.equations):
                derivative = Text("second derivative") if second else Text("derivative")
                name = layout.symbols[symbol].name
                remedy = Text(
                    "Look for a root, a power or a logarithm of something that is zero there."
                )
                if name in layout.system.expectations.values():
                    remedy = Text(
                        "{symbol} is an expectation, and equals {level:.3g}. If that is very small "
                        "or large, change the units inside E[…], or add a constant to utility.",
                        symbol=name,
                        level=self.values[name],
                    )
                raise NoDerivative(
                    Text(
                        "{equation} has no finite {derivative} in {symbol} at the steady state.",
                        equation=layout.equation_names()[row],
                        derivative=derivative,
                        symbol=layout.symbols[symbol],
                    ),
                    layout.equations[row].place,
                    remedy=remedy,
                )
            self.undefined.add(layout.variables[row].name)
        for name in self.undefined:
            numbers[entries.rows == layout.position(name)] = 0.0
        return numbers

    def blank_undefined(self, *arrays: np.ndarray) -> None:
        """Puts NaN in the rows of the defines that have no expansion, and warns."""
        for name in sorted(self.undefined):
            warn(
                Text(
                    "{name} has a kink, or no derivative, at the steady state. It is left blank.",
                    name=name,
                ),
                self.model.economy.place(f"define.{name}"),
            )
            for array in arrays:
                array[self.layout.position(name)] = np.nan

    def units(self) -> np.ndarray:
        """What each variable's deviation is divided by, to the first order."""
        return np.where(self.logged, self.centre, 1.0)
