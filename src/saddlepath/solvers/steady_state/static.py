"""The equations F(x; p) = 0 of a steady state: dates dropped, and shocks at their means.

The unknowns x are the system's and the calibrated parameters, and the equations are the system's
and the targets. All here is derived once, and shared by every copy of a Model that calibrates
the same parameters.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import procedures
from saddlepath.expressions.graph import (
    Expr,
    fold,
    is_integer,
    make,
    num,
    rebuild,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import expand
from saddlepath.model.optimality.conditions import positive_parts
from saddlepath.model.optimality.system import System
from saddlepath.model.shocks import Autoregression, Distributed, Shock, Tabulated
from saddlepath.solvers.steady_state.floats import Function, floats, magnitudes

# Keeps the derivative of max(x, 0)^a finite where x < 0, since it is then multiplied by zero.
_NUDGE = num(1e-100)


def undated(root: Expr) -> Expr:
    """With every lead, lag and ss(…) dropped."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "sym":
            return sym(node.name) if node.shift else node
        fractional = node.op == "sqrt" or (node.op == "^" and not is_integer(args[1]))
        if fractional and args[0].op in ("max", "abs"):
            return make(node.op, args[0] + _NUDGE, *args[1:])
        if node.op in ("ss", "E"):
            return args[0]
        return node if node.op == "mean" else rebuild(node, args)

    return fold([root], visit, inside=True)[root]


class Static:
    """`tied` holds the parameters that are defined in terms of calibrated ones."""

    def __init__(self, system: System, calibrated: Sequence[str], tied: Mapping[str, Expr]) -> None:
        economy = system.economy
        self.system, self.economy, self.calibrated = system, economy, tuple(calibrated)
        self._known = dict(tied)
        weights: dict[str, Relation] = {}
        for shock in economy.shocks.values():
            open_ = any(s.name in (*calibrated, *tied) for s in symbols(*shock.level))
            if open_ or (isinstance(shock, Autoregression) and not procedures(shock.mean)):
                self._known[shock.name] = _mean(shock, weights)
        targets = [economy.targets[name] for name in calibrated]
        stated, self.relations = (
            [economy.static_equations.get(i, e) for i, e in enumerate(equations)]
            + [*weights.values(), *targets]
            for equations in (system.equations, system.written)
        )
        self.targets = range(len(self.relations) - len(targets), len(self.relations))
        self.names = (*system.unknowns, *weights, *calibrated)
        self.unknowns = tuple(map(sym, self.names))
        self.residuals = tuple(self.at_rest(relation.residual) for relation in stated)
        needed = (*map(self.at_rest, system.positive), *positive_parts(*self.residuals))
        unknown = set(self.unknowns)
        self.positive = tuple(x for x in dict.fromkeys(needed) if unknown & set(symbols(x)))
        # What follows from the unknowns. The gaps of the slack constraints come after these.
        self.derived = (*economy.defines, *economy.shocks, *system.eliminated, *tied)
        self._outputs = [self.at_rest(system.expand(sym(name))) for name in self.derived]
        self._outputs += [self.at_rest(constraint.gap) for constraint in system.slack]
        nodes = walk([*self.residuals, *self.positive, *self._outputs])
        self.constants = tuple(n for n in nodes if n.op in ("sym", "mean") and n not in unknown)
        self.inputs = (*self.unknowns, *self.constants)
        # The names under which the results are reported.
        self.parameters = (*calibrated, *tied)
        own = (*economy.reported, *economy.shocks)
        self.variables = (
            *own,
            *sorted(system.dated.difference(own), key=lambda n: (n.split("_")[-1].zfill(9), n)),
        )
        self.target_texts = {name: str(economy.targets[name]) for name in calibrated}

    def at_rest(self, root: Expr) -> Expr:
        """In terms of the unknowns and the constants."""
        # The names inside mean(…) are series of the data, whatever the model calls so.
        means = {n: sym(str(n)) for n in walk([root], inside=True) if n.op == "mean"}
        root = substitute(root, means, inside=True) if means else root
        root = undated(self.economy.expand(root) if self.economy.defines else root)
        root = expand(root, self._known, frozenset())
        return substitute(root, {name: mean for mean, name in means.items()}) if means else root

    def numbers(self, model: Model, parameters: Mapping[str, float]) -> list[float]:
        """p: the value of each of the constants."""
        shocks = self.economy.shocks
        return [
            model.data_means[node]
            if node.op == "mean"
            else shocks[node.name].ar1(parameters).mean
            if node.name in shocks
            else parameters[node.name]
            for node in self.constants
        ]

    @cached_property
    def _check(self) -> Function:
        roots = [*self.residuals, *magnitudes(self.residuals), *self.positive]
        return floats(roots, self.inputs)

    def check(self, x: Sequence[float], p: Sequence[float]) -> tuple[list[float], ...]:
        """F, the size of each equation's terms, and the values that must not be negative."""
        values, n = self._check([*x, *p]), len(self.residuals)
        return values[:n], values[n : 2 * n], values[2 * n :]

    @cached_property
    def _report(self) -> Function:
        return floats([*self._outputs, *magnitudes(self._outputs)], self.inputs)

    def outputs(self, x: Sequence[float], p: Sequence[float]) -> list[float]:
        values, n = self._report([*x, *p]), len(self._outputs)
        pairs = zip(values[:n], values[n:], strict=True)
        return [0.0 if abs(value) <= 1e-12 * size < math.inf else value for value, size in pairs]

    @cached_property
    def uses(self) -> list[list[int]]:
        """For each equation, the indices of its unknowns."""
        index = {node: j for j, node in enumerate(self.unknowns)}
        return [[index[s] for s in symbols(root) if s in index] for root in self.residuals]

    @cached_property
    def _jacobian_entries(self) -> tuple[np.ndarray, Function]:
        cells = [(i, j) for i, row in enumerate(self.uses) for j in row]
        entries = [derivative(self.residuals[i], self.unknowns[j]) for i, j in cells]
        flat = np.array([i * len(self.unknowns) + j for i, j in cells], dtype=int)
        return flat, floats(entries, self.inputs)

    def jacobian(self, x: Sequence[float], p: Sequence[float]) -> np.ndarray:
        cells, entries = self._jacobian_entries
        matrix = np.zeros((len(self.residuals), len(self.unknowns)))
        matrix.flat[cells] = entries([*x, *p])
        return matrix


def errors(residuals: Sequence[float], sizes: Sequence[float]) -> list[float]:
    """Each residual as a share of its equation's terms. Infinite where it is undefined."""
    return [
        0.0 if f == 0 else abs(f) / size if math.isfinite(f) and 0 < size < math.inf else math.inf
        for f, size in zip(residuals, sizes, strict=True)
    ]


def static_form(model: Model, system: System) -> Static:
    known = model.parameters
    tied = tuple(item for item in model.definitions.items() if item[0] not in known)
    return _static_form(system, tuple(model.targets), tied)


@lru_cache(maxsize=128)
def _static_form(
    system: System, calibrated: tuple[str, ...], tied: tuple[tuple[str, Expr], ...]
) -> Static:
    return Static(system, calibrated, dict(tied))


def _mean(shock: Shock, weights: dict[str, Relation]) -> Expr:
    """A chain's long-run probabilities become further unknowns, which are added to `weights`."""
    if isinstance(shock, Autoregression):
        return shock.mean
    if isinstance(shock, Distributed):
        lognormal = make("exp", shock.a + shock.b**2 / 2)
        means = {"uniform": (shock.a + shock.b) / 2, "normal": shock.a, "lognormal": lognormal}
        return means[shock.family]
    assert isinstance(shock, Tabulated)

    def total(items: Sequence[Expr]) -> Expr:
        return sum(items, num(0))

    rows = [[p / total(row) for p in row] for row in shock.rows]
    shares = rows[0]
    if len(rows) > 1:
        shares = [sym(f"P({shock.name} = value {i + 1})") for i in range(len(rows))]
        for j, share in enumerate(shares):
            inflow = total([other * row[j] for other, row in zip(shares, rows, strict=True)])
            left, right = (share, inflow) if j else (total(shares), num(1))
            label = f"the long-run distribution of {shock.name}"
            weights[share.name] = Relation(left, "=", right, shock.place, label)
    return total([share * value for share, value in zip(shares, shock.values, strict=True)])
