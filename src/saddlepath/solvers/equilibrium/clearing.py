"""The search for prices at which households' means are the aggregates that they expected.

At each trial the policy and the shocks make a Markov chain on the grid, with a lottery between
the two nodes around each choice. Its stationary distribution comes from steps.py.
A market's gap is (E[body] - X) / (E|body| + |X|), which lies between -1 and 1.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Message, SaddlepathError, SolutionError, quietly, warn
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.numerics.jacobians import BroydenUpdates, Residuals
from saddlepath.solvers.equilibrium.households import SMOOTH, Households
from saddlepath.solvers.equilibrium.markets import Markets
from saddlepath.solvers.equilibrium.roots import DIFFERENCES, bracketed, broyden
from saddlepath.solvers.options import Options
from saddlepath.solvers.points import state_symbol
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.text import Text

# The household's model at given aggregates.
ModelAtPrices = Callable[[Mapping[str, float]], Model]

TOLERANCE = 1e-7
# A search that stalls this near has reached the noise in the households' policy.
_NOISE = 1e-5
# Choices on a grid move in steps, so their mean may jump past the aggregate by this much.
_STEPWISE = 1e-5, 5e-3
_ROUGH = 2e-3
_MAX_TRIALS = 400
# The range of log(1 - beta R).
_LOW, _HIGH = -16.0, -0.05
# The share of households, at a grid's end or with no plan, above which the user is warned.
CROWDED = 1e-6


@dataclass(frozen=True)
class PriceTrial:
    values: Mapping[str, float]
    households: GlobalSolution
    distribution: np.ndarray
    means: Mapping[str, float]
    # For each market, the mean less the aggregate; and the same as a share of its size.
    residuals: Mapping[str, float]
    gaps: np.ndarray

    @property
    def levels(self) -> dict[str, float]:
        """The unknowns, and the aggregates on which nothing depends."""
        return {**self.means, **self.values}

    def record(self) -> dict[str, Any]:
        tables = {"value": self.households.value, "policy": self.households.policy}
        return tables | {"equilibrium": self.values, "distance": self.distance}

    @property
    def distance(self) -> float:
        return float(np.abs(self.gaps).max(initial=0))

    def margin(self, stock: str) -> np.ndarray:
        return margin(self.households, self.distribution, stock)

    @property
    def crowded(self) -> list[str]:
        stocks = self.households.model.economy.states
        return [name for name in stocks if self.margin(name)[-1] > CROWDED]


def margin(solution: GlobalSolution, distribution: np.ndarray, stock: str) -> np.ndarray:
    """The mass at each node of a stock."""
    mass = np.moveaxis(distribution, list(solution.axes).index(stock), 0)
    return mass.reshape(len(mass), -1).sum(axis=1)


def mean_of(table: Any, distribution: np.ndarray) -> float:
    """The mean over households. It leaves out states with no plan and almost no mass."""
    counted = np.isfinite(table) | (distribution > CROWDED)
    return float((np.where(counted, table, 0.0) * distribution).sum())


def _on_nodes(households: GlobalSolution, roots: list[Expr]) -> list[Any]:
    economy, axes = households.model.economy, households.axes
    values: dict[Any, Any] = dict(households.parameters)
    for name, nodes in zip(axes, np.ix_(*axes.values()), strict=True):
        values[state_symbol(name, economy)] = nodes
    return evaluate_all(roots, values | {sym(x): households.policy[x] for x in economy.choices})


class _OutOfTrialsError(Exception):
    pass


class MarketSearch:
    def __init__(self, markets: Markets, households: Households, options: Options) -> None:
        self._markets, self._households, self._options = markets, households, options
        self._stepwise = households.method != SMOOTH and not options.tol
        self.tolerance = options.tol or (_STEPWISE[0] if self._stepwise else TOLERANCE)
        self.count = 0
        self.trace: list[PriceTrial] = []
        # The best trial on the user's grid, and the latest on any.
        self.best: PriceTrial | None = None
        self.latest: PriceTrial | None = None
        self._failure: SaddlepathError | None = None

    @property
    def inner_tolerance(self) -> float:
        """An error in the policy accumulates in wealth, over a household's long memory."""
        return float(np.clip(1e-3 * self.tolerance, 1e-13, 1e-9))

    @property
    def _smoother(self) -> str:
        return "vfi-continuous" if self._markets.economy.population else SMOOTH

    @property
    def stopped(self) -> bool:
        """Whether it ended on request, before markets cleared."""
        return self.count == self._options.iterations and not self._within(self.tolerance)

    @property
    def _enough(self) -> float:
        """While markets are far from clearing, a less accurate policy is enough."""
        return min(1e-6 * self.best.distance, 1e-8) if self.best else 1e-8

    def run(self, fine: ModelAtPrices, coarse: ModelAtPrices | None, discount: float) -> PriceTrial:
        u = self._markets.start(discount)
        self.best, self.trace = None, []
        self._require_impatience(u)
        with suppress(_OutOfTrialsError):
            self._clear(fine, coarse, u)
        return self._verdict()

    def without_risk(self, fine: ModelAtPrices, steady: Mapping[str, float]) -> PriceTrial:
        """At the prices of the steady state, where there is nothing to search for."""
        self.count, self.best = 1, self.at(fine, self._markets.among(steady), self.inner_tolerance)
        return self._verdict()

    def _clear(self, fine: ModelAtPrices, coarse: ModelAtPrices | None, u: np.ndarray) -> None:
        """Searches from u. The result is the best trial, whether or not the search converges."""
        gaps = self._gaps(fine, self.inner_tolerance)
        if coarse and len(u) and not (self._options.trace or self._options.iterations):
            coarse_gaps = self._gaps(coarse, 1e-8, counts=False)
            if (near := self._approach(coarse_gaps, u, _ROUGH)) is not None:
                jacobian = DIFFERENCES.at(coarse_gaps, near, coarse_gaps(near))
                broyden(gaps, near, self.tolerance, BroydenUpdates(DIFFERENCES, jacobian))
        if not self._within(self.tolerance):
            rough = self.tolerance if self._stepwise and len(u) == 1 else _ROUGH
            near = self._approach(gaps, u, rough)
            if near is not None and (rough > self.tolerance or len(u) > 1):
                broyden(gaps, near, self.tolerance)

    def _within(self, tolerance: float) -> bool:
        return self.best is not None and self.best.distance <= tolerance

    def _approach(self, gaps: Residuals, u: np.ndarray, tolerance: float) -> np.ndarray | None:
        if self._markets.stationary:
            return bracketed(gaps, u, _LOW, _HIGH, tolerance)
        return broyden(gaps, u, tolerance)

    def _require_impatience(self, u: np.ndarray) -> None:
        if self._markets.stationary or self._markets.values(u) is None:
            return
        if (patience := self._markets.patience) >= 1:
            raise SolutionError(
                Text(
                    "the discount factor times the gross return is {patience:.6g}, so wealth grows "
                    "without bound and has no stationary distribution.",
                    patience=patience,
                ),
                remedy=Text("Lower one of them, until their product is below 1."),
            )

    def _gaps(self, model_at: ModelAtPrices, tolerance: float, counts: bool = True) -> Residuals:
        """The markets' gaps as a function of u. A trial can be the best only if it `counts`."""
        seen: dict[bytes, np.ndarray] = {}

        def gaps(u: np.ndarray) -> np.ndarray:
            if (key := u.tobytes()) not in seen:
                options = self._options
                if self.count >= (options.iterations or options.max_iterations or _MAX_TRIALS):
                    raise _OutOfTrialsError
                self.count += 1
                trial = self._attempt(model_at, u, rough := max(tolerance, self._enough))
                if counts and trial and trial.distance <= self.tolerance and rough > tolerance:
                    trial = self._attempt(model_at, u, tolerance)
                if trial is None:
                    return np.full(len(self._markets.names), np.nan)
                seen[key] = trial.gaps
                self.latest = trial
                self.trace += [trial] * options.trace
                if counts and not self._within(trial.distance):
                    self.best = trial
            return seen[key]

        return gaps

    def _attempt(
        self, model_at: ModelAtPrices, u: np.ndarray, tolerance: float
    ) -> PriceTrial | None:
        values = self._markets.values(u)
        return None if values is None else self.at(model_at, values, tolerance)

    def at(
        self, model_at: ModelAtPrices, values: Mapping[str, float], tolerance: float
    ) -> PriceTrial | None:
        """The trial at these values of the unknowns. None if households have no solution."""
        bodies = self._markets.bodies
        try:
            with quietly():
                households, distribution = self._households.trial(model_at(values), tolerance)
        except (InputError, SolutionError) as error:
            self._failure = error
            return None
        tables = dict(zip(bodies, _on_nodes(households, [*bodies.values()]), strict=True))
        means = {name: mean_of(table, distribution) for name, table in tables.items()}
        residuals = {name: means[name] - values[name] for name in self._markets.names}
        sizes = {x: mean_of(abs(tables[x]), distribution) + abs(values[x]) for x in residuals}
        gaps = np.array([residuals[name] / (sizes[name] or 1) for name in residuals])
        if not np.isfinite(gaps).all():
            return None
        return PriceTrial(values, households, distribution, means, residuals, gaps)

    def _verdict(self) -> PriceTrial:
        best, options = self.best, self._options
        if best and (self._within(self.tolerance) or self.stopped):
            return best
        exhausted = self.count >= (options.max_iterations or _MAX_TRIALS)
        stalled_at = 0 if options.tol or exhausted else _STEPWISE[1] if self._stepwise else _NOISE
        if best and self._within(stalled_at):
            if best.distance > 10 * _NOISE:
                warn(
                    Text(
                        "choices move in steps, so markets clear only to {distance:.2g} of their "
                        "size.",
                        distance=best.distance,
                    ),
                    remedy=Text("Use more grid points, or {method}.", method=self._smoother),
                )
            return best
        if (nearest := best or self.latest) is None:
            if isinstance(self._failure, InputError):
                raise self._failure
            failure = self._failure.message if self._failure else _NO_PRICES
            raise SolutionError(
                Text(
                    "the household's problem could not be solved at any trial prices: {cause}",
                    cause=failure.cause,
                ),
                remedy=failure.remedy,
            )
        raise SolutionError(self._complaint(nearest, exhausted))

    def _complaint(self, nearest: PriceTrial, exhausted: bool) -> str:
        name = self._markets.names[np.abs(nearest.gaps).argmax()]
        level, mean = nearest.values[name], nearest.means[name]
        if exhausted:
            remedy = Text(
                "Raise {max_iterations_option} or {tol_option}.",
                max_iterations_option=option("--max-iterations"),
                tol_option=option("--tol"),
            )
        elif nearest.distance < _NOISE:
            remedy = Text(
                "That is as far as rounding allows. Raise {tol_option}.", tol_option=option("--tol")
            )
        elif nearest.crowded:
            remedy = Text(
                "Households reach the top of the grid for {crowded}: raise it.",
                crowded=nearest.crowded[0],
            )
        elif self._failure and nearest.distance < 1:
            reason = self._failure.summary
            remedy = Text(
                "At other prices, {reason}. Check that the poorest can pay the interest at the "
                "borrowing limit, and keep the grid to states that have a feasible plan.",
                reason=reason,
            )
        else:
            remedy = Text(
                "Check the borrowing limit and the grid's range, and that the shocks have some "
                "variance; or give other starting values under [guess]."
            )
        return Message(
            Text(
                "no stationary equilibrium was found in {count} trials. At the nearest, {name} is "
                "{level:.6g} while the households' mean is {mean:.6g}: a residual of "
                "{residual:.3g}.",
                count=self.count,
                name=name,
                level=level,
                mean=mean,
                residual=mean - level,
            ),
            remedy,
        )


_NO_PRICES = Message(
    Text("the equations under [equilibrium] have no solution."),
    Text("Check them, or add a [guess]."),
)
