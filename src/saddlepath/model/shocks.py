"""The kinds of shock. Each gives a chain for global methods, and an AR(1) for local ones."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from saddlepath.errors import ChainWarning, InputError, Place, warn
from saddlepath.expressions.evaluate import Values, count, number
from saddlepath.expressions.graph import ZERO, Expr, num
from saddlepath.numerics.markov import AR1, Chain, rouwenhorst, tauchen
from saddlepath.text import Text

MAX_CHAIN_POINTS = 1_000
MAX_IID_POINTS = 2_000_000
_ROW_SLACK = 0.001
# The share of a distribution's standard deviation that its nodes may lose with no warning.
_MOST_LOST = 0.01


@dataclass(frozen=True, kw_only=True)
class Shock(ABC):
    name: str
    place: Place | None = None
    idiosyncratic: bool = False

    @abstractmethod
    def chain(self, parameters: Values) -> Chain: ...

    @abstractmethod
    def ar1(self, parameters: Values) -> AR1: ...

    @property
    @abstractmethod
    def level(self) -> tuple[Expr, ...]:
        """The expressions on which the mean depends."""

    def _number(self, root: Expr, parameters: Values, key: str) -> float:
        return number(root, parameters, f"{key} of the shock {self.name}", self.place)

    def _points(self, root: Expr, parameters: Values, limit: int) -> int:
        return count(root, parameters, f"points of the shock {self.name}", self.place, limit)

    def _require(self, holds: bool, fault: str, remedy: str) -> None:
        if not holds:
            raise InputError(f"the shock {self.name} {fault}", self.place, remedy=remedy)


@dataclass(frozen=True, kw_only=True)
class Autoregression(Shock):
    """With rho = 0 this is also Dynare's `varexo`."""

    sigma: Expr
    rho: Expr = ZERO
    mean: Expr = ZERO
    points: Expr = num(7)  # noqa: RUF009 (immutable)
    # In standard deviations, for Tauchen's method. None is Rouwenhorst's.
    width: Expr | None = None

    @property
    def level(self) -> tuple[Expr, ...]:
        return (self.mean,)

    def ar1(self, parameters: Values) -> AR1:
        mean, rho, sigma = (
            self._number(getattr(self, key), parameters, key) for key in ("mean", "rho", "sigma")
        )
        self._require(
            -1 < rho <= 1, f"has rho = {rho:g}, so it never settles.", "Keep -1 < rho <= 1."
        )
        self._require(sigma >= 0, f"has sigma = {sigma:g}.", "A standard deviation is 0 or more.")
        return AR1(mean, rho, sigma)

    def chain(self, parameters: Values) -> Chain:
        process = self.ar1(parameters)
        points = self._points(self.points, parameters, MAX_CHAIN_POINTS)
        if points == 1 or process.sigma == 0:
            return Chain(np.array([process.mean]), np.ones((1, 1)))
        self._require(
            process.rho < 1,
            "has rho = 1, and no finite chain follows a random walk.",
            "Use linear or second-order, or keep rho below 1.",
        )
        if self.width is None:
            chain = rouwenhorst(process, points)
        else:
            width = self._number(self.width, parameters, "width")
            self._require(width > 0, f"has width = {width:g}.", "Give a positive width.")
            chain = tauchen(process, points, width)
            if chain.transition.diagonal().max() > 1 - 1e-6:
                warn(
                    Text("Tauchen's chain for {name} almost never moves.", name=self.name),
                    self.place,
                    category=ChainWarning,
                    remedy=Text('Use more points, or discretize = "rouwenhorst".'),
                )
        return Chain(chain.values, chain.transition[:1]) if process.rho == 0 else chain


@dataclass(frozen=True, kw_only=True)
class Tabulated(Shock):
    """A chain, or with a single row of probabilities an iid shock."""

    values: tuple[Expr, ...]
    rows: tuple[tuple[Expr, ...], ...]
    initial: tuple[Expr, ...] = ()
    # Those of the rows, and then that of `initial`.
    row_places: tuple[Place, ...]

    @property
    def level(self) -> tuple[Expr, ...]:
        return (*self.values, *(p for row in self.rows for p in row), *self.initial)

    def ar1(self, parameters: Values) -> AR1:
        return self.chain(parameters).matching_ar1()

    def chain(self, parameters: Values) -> Chain:
        values = np.array([self._number(v, parameters, "a value") for v in self.values])
        self._require(abs(values).max() < 1e150, "has a value too large to square.", "Rescale it.")
        written, moves = (*self.rows, self.initial)[: len(self.row_places)], len(self.rows)
        rows = np.array(
            [[self._number(p, parameters, "a probability") for p in row] for row in written]
        )
        for i, (row, place) in enumerate(zip(rows, self.row_places, strict=True)):
            what = (
                Text("row {i} of the transition matrix of {name}", i=i + 1, name=self.name)
                if moves > 1
                else Text("the distribution of {name}", name=self.name)
            )
            if i == moves:
                what = Text("the initial distribution of {name}", name=self.name)
            total = row.sum()
            if row.min() < -1e-15:
                raise InputError(
                    f"{what} holds {row.min():g}.", place, remedy="Probabilities are 0 or more."
                )
            if abs(total - 1) > _ROW_SLACK + 1e-12:
                turned = i < moves > 1 and np.allclose(rows[:moves].sum(axis=0), 1, atol=_ROW_SLACK)
                hint = (
                    " Its columns do: transpose it, so that each row is for one of today's values."
                    if turned
                    else ""
                )
                raise InputError(
                    f"{what} sums to {total:.10g}.",
                    place,
                    remedy=f"Its probabilities must sum to 1.{hint}",
                )
            if abs(total - 1) > 1e-12:
                warn(
                    Text(
                        "{what} sums to {total:.13g}, and was rescaled to sum to 1.",
                        what=what,
                        total=total,
                    ),
                    place,
                    category=ChainWarning,
                )
        rows = rows.clip(min=0)
        rows /= rows.sum(axis=1, keepdims=True)
        chain = Chain(values, rows[:moves], rows[-1] if self.initial else None)
        if not self.initial and chain.long_runs > 1:
            warn(
                Text(
                    "the long run of {name} depends on where it starts, so distributions and means "
                    "assume that it starts with equal masses on its values.",
                    name=self.name,
                ),
                self.place,
                category=ChainWarning,
                remedy=Text("Add initial = […] to the shock, with the mass of each value."),
            )
        return chain


@dataclass(frozen=True, kw_only=True)
class Distributed(Shock):
    """An iid draw from uniform(a, b), normal(a, b) or lognormal(a, b)."""

    family: str
    a: Expr
    b: Expr
    points: Expr
    # Each node stands for a cell of equal probability, and lies at its median or at its mean.
    at_means: bool = False

    @property
    def level(self) -> tuple[Expr, ...]:
        return (self.a, self.b)

    def _arguments(self, parameters: Values) -> tuple[float, float]:
        a, b = (self._number(x, parameters, "an argument") for x in (self.a, self.b))
        written = f"is {self.family}({a:g}, {b:g})."
        if self.family == "uniform":
            self._require(a < b, written, "Put the lower end first.")
        else:
            self._require(b > 0, written, "The standard deviation must be positive.")
        if self.family == "lognormal":
            self._require(a + b * b < 300, written, "Give the mean and s.d. of its logarithm.")
        return a, b

    def ar1(self, parameters: Values) -> AR1:
        a, b = self._arguments(parameters)
        if self.family == "uniform":
            return AR1((a + b) / 2, 0.0, (b - a) / math.sqrt(12))
        if self.family == "normal":
            return AR1(a, 0.0, b)
        mean = math.exp(a + b * b / 2)
        return AR1(mean, 0.0, mean * math.sqrt(math.expm1(b * b)))

    def chain(self, parameters: Values) -> Chain:
        a, b = self._arguments(parameters)
        points = self._points(self.points, parameters, MAX_IID_POINTS)
        values = self._nodes(a, b, points)
        if (lost := 1 - values.std() / self.ar1(parameters).sigma) > _MOST_LOST:
            warn(
                Text(
                    "the tail of {name} is cut: its {points:,} nodes lose {lost:.1%} of its "
                    "standard deviation.",
                    name=self.name,
                    points=points,
                    lost=lost,
                ),
                self.place,
                category=ChainWarning,
                remedy=Text('Raise points, and keep nodes = "mean".')
                if self.at_means
                else Text('Raise points, or add nodes = "mean" to the shock.'),
            )
        return Chain(values, np.full((1, points), 1 / points))

    def _nodes(self, a: float, b: float, points: int) -> np.ndarray:
        middles = (np.arange(points) + 0.5) / points
        if self.family == "uniform":
            return a + (b - a) * middles
        from scipy.special import ndtr, ndtri

        if not self.at_means:
            values = a + b * ndtri(middles)
            return np.exp(values) if self.family == "lognormal" else values
        edges = ndtri(np.arange(points + 1) / points)
        if self.family == "normal":
            return a - b * points * np.diff(np.exp(-(edges**2) / 2)) / math.sqrt(2 * math.pi)
        return math.exp(a + b * b / 2) * points * np.diff(ndtr(edges - b))
