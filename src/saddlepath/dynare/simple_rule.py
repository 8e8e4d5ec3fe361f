"""osr: the parameters that minimise a weighted sum of the linear solution's covariances.

The search runs when a model's parameters are first wanted, so it follows the user's changes. A
parameter that the user sets is no longer searched over.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass

import numpy as np

from saddlepath.dynare.declarations import PARAMETER, VARIABLE, entries
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.workspace import Value, Workspace, known
from saddlepath.errors import Place, SaddlepathError, SolutionError, quietly, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr
from saddlepath.model.economy import OptimalRule
from saddlepath.model.model import Model, restore
from saddlepath.results.wording import listed
from saddlepath.solvers.methods import solve
from saddlepath.text import Text

# How far a parameter with no bound may go, as a multiple of its first value or of 1.
_FURTHEST = 1e4
_RESTARTS = 6
_WEIGHT = re.compile(rf"({NAME})(?:\s*,\s*({NAME}))?")


class SimpleRuleCommands:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._bounds: dict[str, tuple[float, float]] = {}
        self._weights: dict[tuple[str, str], Value] = {}
        # Each parameter that an osr has set: the version that it left, and its command.
        self._optimal: dict[str, tuple[Value, Statement]] = {}

    def follow(self, statement: Statement) -> None:
        match statement.keyword:
            case "osr_params":
                found = entries(statement.head)
                for name, piece, _ in found:
                    self._workspace.names.require(name, piece, PARAMETER)
                self._bounds = {name: (-math.inf, math.inf) for name, _, _ in found}
            case "osr_params_bounds":
                self._bounds.update(map(self._read_bounds, statement.body))
            case "optim_weights":
                self._weights = dict(map(self._read_weight, statement.body))
            case "osr":
                self._optimise(statement)

    def _read_bounds(self, piece: Piece) -> tuple[str, tuple[float, float]]:
        name, *ends = piece.split()
        if name.text not in self._bounds or len(ends) != 2:
            raise piece.error(
                "a name from osr_params and its two bounds are wanted here.",
                remedy="Write, say: phi, 1, Inf;",
            )
        low, high = (
            float(end.text)
            if end.text.lower().lstrip("+-") == "inf"
            else self._workspace.number(known(self._workspace.work_out(end)))
            for end in ends
        )
        if not low < high:
            raise piece.error("the first bound is not below the second.", remedy="Correct them.")
        return name.text, (low, high)

    def _read_weight(self, piece: Piece) -> tuple[tuple[str, str], Value]:
        if not (found := _WEIGHT.match(piece.text)):
            raise piece.error("a weight is written 'y 1;', or 'y, pi 0.5;' for a covariance.")
        pair = found[1], found[2] or found[1]
        for name in pair:
            self._workspace.names.require(name, piece, VARIABLE)
        return pair, self._workspace.work_out(piece.cut(found.end()))

    def _optimise(self, command: Statement) -> None:
        workspace = self._workspace
        if not (self._bounds and self._weights):
            raise command.whole.error(
                "osr needs osr_params and optim_weights.", remedy="Add them above this line."
            )
        for name in self._bounds:
            # With a new version, what was computed from the starting value stays as it is.
            start = known(workspace.look_up(name, command.whole))
            workspace.parameters[name] = workspace.version(start, command.whole)
            self._optimal[name] = workspace.parameters[name], command

    def search(
        self, runs: list[Statement], last: Statement | None, kept: Container[str]
    ) -> SimpleRule | None:
        """For the model at `last`. The weights follow the parameters in `kept`."""
        current = self._workspace.parameters
        commands = {n: command for n, (x, command) in self._optimal.items() if current[n] is x}
        if not commands:
            return None
        if last and last.keyword == "estimation":
            raise last.whole.error("estimation after osr is not offered.", remedy="Remove one.")
        earlier = {n: runs.index(c) + 1 for n, c in commands.items() if c is not last}
        if not last or last.keyword != "osr":
            return SimpleRule(earlier, {}, {}, None)
        weights = self._workspace.settle([*map(known, self._weights.values())], kept)
        by_pair = dict(zip(self._weights, weights, strict=True))
        return SimpleRule(earlier, self._bounds, by_pair, last.whole.place)


@dataclass(frozen=True)
class SimpleRule:
    # The parameters that the osr of an earlier run has set, each with the number of that run.
    earlier: Mapping[str, int]
    bounds: Mapping[str, tuple[float, float]]
    weights: Mapping[tuple[str, str], Expr]
    place: Place | None

    def __call__(self, model: Model) -> OptimalRule | None:
        record, last = model.to_record(), None
        found: dict[str, float] = {}
        wanted = {name: run for name, run in self.earlier.items() if name not in record["set"]}
        for run in sorted({*wanted.values()}):
            with quietly():
                then = restore(model.economy.origin.read, record | {"run": run})
            found |= {name: then.parameters[name] for name in wanted if wanted[name] == run}
            last = then.optimal_rule
        if free := [name for name in self.bounds if name not in record["set"]]:
            last = self._minimum(model.with_parameters(**found), free)
            found |= last.parameters
        return last._replace(parameters=found) if last else None

    def _loss(self, model: Model) -> float:
        solution = solve(model, "linear")
        dynamics = solution.dynamics
        space, row = dynamics.state_space, {x: i for i, x in enumerate(dynamics.names)}
        assert space is not None
        covariance, total = space.G @ space.state_covariance @ space.G.T, 0.0
        for (a, b), body in self.weights.items():
            weight = float(evaluate(body, solution.parameters))
            if weight and not space.schur.stationary[[row[a], row[b]]].all():
                raise SolutionError(
                    Text(
                        "{names} has a unit root, and so no variance.",
                        names=listed(x for x in {a, b} if not space.schur.stationary[row[x]]),
                    )
                )
            total += weight * covariance[row[a], row[b]]
        return total

    def _minimum(self, model: Model, names: list[str]) -> OptimalRule:
        def at(x: np.ndarray) -> Model:
            return model.with_parameters(**dict(zip(names, x.tolist(), strict=True)))

        def loss(x: np.ndarray) -> float:
            try:
                return self._loss(at(x))
            except SaddlepathError:
                return math.inf

        low, high = np.transpose([self.bounds[name] for name in names])
        written = model.with_parameters(**{n: str(model.economy.parameters[n]) for n in names})
        start = np.clip([written.parameters[name] for name in names], low, high)
        far = _FURTHEST * np.maximum(abs(start), 1.0)
        with quietly():
            try:
                first = self._loss(at(start))
            except SolutionError as error:
                raise SolutionError(
                    Text("osr cannot start: {reason}.", reason=error.summary),
                    self.place,
                    remedy=Text("Change the starting values of osr_params, or optim_weights."),
                ) from None
            limits = np.where(np.isinf(low), -far, low), np.where(np.isinf(high), far, high)
            x, least, settled = _simplex_search(loss, start, first, *limits)
        unbounded = (abs(x) > far / 2) & np.isinf(np.where(x > 0, high, low))
        if not (converged := settled and not unbounded.any()):
            warn(
                Text(
                    "osr found no minimum: the loss still falls with {names}. The best rule so far "
                    "is used.",
                    names=listed(np.array(names)[unbounded].tolist() or names),
                ),
                self.place,
                remedy=Text("Add osr_params_bounds, or give the instrument's variance a weight."),
            )
        return OptimalRule(dict(zip(names, x.tolist(), strict=True)), least, converged)


def _simplex_search(
    loss: Callable[[np.ndarray], float],
    x: np.ndarray,
    least: float,
    low: np.ndarray,
    high: np.ndarray,
) -> tuple[np.ndarray, float, bool]:
    """Nelder-Mead, which accepts an infinite loss. It starts again until it gains nothing."""
    from scipy.optimize import Bounds, minimize

    for _ in range(_RESTARTS):
        sizes, scale = np.maximum(abs(x), 0.5), abs(least) or 1.0
        steps = np.minimum(0.1 * sizes, (high - low) / 2) * np.where(high - x < x - low, -1, 1)
        options = {
            "initial_simplex": np.vstack([x, x + np.diag(steps)]),
            "xatol": 1e-7 * sizes.max(),
            "fatol": 1e-12 * scale,
            "adaptive": len(x) > 2,
        }
        found = minimize(loss, x, method="Nelder-Mead", bounds=Bounds(low, high), options=options)
        x, gain, least = found.x, least - found.fun, float(found.fun)
        if gain <= 1e-10 * scale:
            return x, least, True
    return x, least, False
