"""The utility that ranks economies, with consumption scaled by a factor that is left open."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from saddlepath.errors import InputError, Place, SolutionError, quietly, suggest, warn
from saddlepath.expressions.calculus import gradients
from saddlepath.expressions.evaluate import number
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    certain,
    make,
    shifted,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.parser import parse_expression
from saddlepath.expressions.python_code import vectorized
from saddlepath.interface import option, option_name, spelled
from saddlepath.model.economy import Economy, expand
from saddlepath.model.problem import Problem
from saddlepath.numerics.roots import nearest_bracket, root_in
from saddlepath.simulation.welfare_averages import Averages, discounted, long_run
from saddlepath.solvers.perturbation.derivatives import AtRest
from saddlepath.solvers.perturbation.solution import SecondOrderSolution

if TYPE_CHECKING:
    from saddlepath.solvers.transition.course import Course

# log(1 + λ), under a name that no model can have.
SCALE = " scale"
_USUAL_NAMES = ("c", "consumption", "cons", "consumo")


def _written(text: str | float, flag: str, known: set[str]) -> Expr:
    root = parse_expression(str(text), Place(flag))
    if any(node.op in ("mean", "diff") for node in walk([root], inside=True)):
        raise InputError(
            "mean(…) and diff(…) are not allowed here.", Place(flag), remedy="Remove them."
        )
    for s in symbols(root, inside=True):
        if s.name not in known:
            raise InputError(
                f"unknown name '{s.name}'.", Place(flag), remedy=suggest(s.name, known)
            )
    return root


def _consumption(text: str | None, utility: Expr, economy: Economy) -> Expr | None:
    """A variable c, or exp(c) in a model that is written in logs."""
    if text is None:
        name = next((x for x in economy.reported if x.lower() in _USUAL_NAMES), None)
        if name is None:
            return None
        in_logs = make("exp", sym(name))
        return in_logs if in_logs in walk([economy.expand(utility)]) else sym(name)
    root = _written(text, option_name("--consumption"), set(economy.reported))
    if (inner := root.args[0] if root.op == "exp" else root).op != "sym" or inner.shift:
        raise InputError(
            f"{option_name('--consumption')} takes a variable, or exp(c) if c is its logarithm."
        )
    return root


def consumer(economy: Economy, consumption: str | None) -> Problem | None:
    """The agent whose welfare is wanted: among several, the one that chooses consumption."""
    if len(economy.problems) < 2:
        return economy.problem
    good = _consumption(consumption, ZERO, economy)
    parts = {s.name for s in symbols(economy.expand(good))} if good else set()
    found = [p for p in economy.problems if parts & {*p.choices} and not p.is_static]
    if len(found) != 1:
        raise InputError(
            "there are several agents, and it is not clear whose welfare is wanted.",
            economy.place("agents"),
            remedy=f"Name that agent's consumption with {option('--consumption', 'NAME')}.",
        )
    return found[0]


def is_recursive(problem: Problem, economy: Economy) -> bool:
    """Whether welfare is no sum with a constant discount factor."""
    return not problem.is_sum or any(s.name in economy.dated for s in symbols(problem.discount))


def scaled(
    u: Expr, consumption: str | None, economy: Economy, steady: Mapping[str, float]
) -> tuple[Expr, str | None]:
    """u with its defines written out and consumption scaled at every date; and that good."""
    if consumption is None and economy.planner and economy.planner.loss:
        return u, None
    good = _consumption(consumption, u, economy)
    name = symbols(good)[0].name if good else None
    u = expand(u, {x: b for x, b in economy.defines.items() if x != name}, economy.dated)
    dates = [s for s in symbols(u) if s.name == name]
    if good is None or not dates:
        fault = f"utility does not depend on {name}" if name else "no variable is called c"
        if consumption is not None:
            raise InputError(f"{fault}, so it cannot measure welfare.", remedy="Name another.")
        warn(
            f"{fault}, so there are no consumption equivalents.",
            remedy=f"Use {option('--consumption', 'NAME')}.",
        )
        return u, None
    if good.op == "exp":
        return substitute(u, {s: s + sym(SCALE) for s in dates}), str(good)
    if not steady[good.name] > 0:
        raise InputError(
            f"{good} is {steady[good.name]:g} in the steady state, so it cannot be scaled.",
            remedy="If it is a logarithm, use "
            f'{spelled("--consumption ", "consumption=")}"exp({good})".',
        )
    return substitute(u, {s: s * make("exp", sym(SCALE)) for s in dates}), str(good)


class Preferences:
    def __init__(
        self,
        solution: SecondOrderSolution,
        utility: str | None,
        discount: str | float | None,
        consumption: str | None,
    ) -> None:
        economy = solution.model.economy
        problem = None if None not in (utility, discount) else consumer(economy, consumption)
        if problem and is_recursive(problem, economy):
            raise InputError(
                "the problem is no sum with a constant discount factor.",
                remedy=f"Give both {option('--utility')} and {option('--discount')}, or neither.",
            )
        if problem is None and (utility is None or discount is None):
            example = spelled(
                '--utility "log(c) - n^2/2" --discount beta',
                'utility="log(c) - n^2/2", discount="beta"',
            )
            raise InputError(
                "this model has only equations, so it does not say what the agent values.",
                economy.place(),
                remedy=f"Give that, as in {example}.",
            )
        u, beta = (problem.objective, problem.discount) if problem else (ZERO, ZERO)
        if utility is not None:
            u = _written(utility, option_name("--utility"), {*economy.dated, *solution.parameters})
        if discount is not None:
            beta = _written(discount, option_name("--discount"), set(solution.parameters))
        self.discount = number(beta, solution.parameters, "the discount factor", None)
        if not 0 <= self.discount < 1:
            raise InputError(
                f"the discount factor is {self.discount:g}.", remedy="Welfare needs 0 ≤ β < 1."
            )
        self._values = {**solution.parameters, **solution.steady_state}
        u, self.consumption = scaled(u, consumption, economy, self._values)
        self.dated = [s for s in symbols(u) if s.name in economy.dated]
        self.parameters = {s.name for s in symbols(u, beta, inside=True)} & {*solution.parameters}
        for s in symbols(u):
            if s.shift > 0 or (s.shift and s.name not in economy.dated):
                raise InputError(
                    f"a period's utility cannot hold {s}: only variables and their lags."
                )
        first = [gradients([u], economy.dated)[0].get(s, ZERO) for s in self.dated]
        second = [g.get(s, ZERO) for g in gradients(first, economy.dated) for s in self.dated]
        self._solution = solution
        self._terms = AtRest([u, *first, *second])
        if not np.isfinite(self._terms(self._values | {SCALE: 0.0})).all():
            raise SolutionError(
                "utility, or a derivative of it, is not finite at the steady state.",
                remedy="Look for a logarithm or a power of something that is not positive there.",
            )

    def situations(self, past: Mapping[str, float]) -> dict[str, Averages]:
        count = len(self.dated)
        return {
            "steady_state": Averages(np.zeros(count), np.zeros((count, count))),
            "conditional": discounted(self._solution, self.dated, self.discount, past),
            "unconditional": long_run(self._solution, self.dated),
        }

    def welfare(self, averages: Averages, scale: float = 0.0) -> float:
        terms = self._terms(self._values | {SCALE: scale})
        weights = np.concatenate([[1.0], averages.first, averages.second.ravel() / 2])
        with np.errstate(all="ignore"):
            return float(terms @ weights) / (1 - self.discount)

    def equivalent(self, averages: Averages, target: float) -> float:
        if self.consumption is None:
            return math.nan
        return equivalent(lambda scale: self.welfare(averages, scale) - target)


def equivalent(gap: Callable[[float], float]) -> float:
    """The λ nearest to zero at which `gap(log(1 + λ))` is zero, or NaN if there is none."""
    bracket = nearest_bracket(gap, 0.0, 1e-6 * 1.5 ** np.arange(40))
    return math.expm1(root_in(gap, bracket, 1e-16))


class PathPreferences:
    """An agent's value along one certain path, by its own recursion from the last period back."""

    def __init__(self, course: Course, consumption: str | None) -> None:
        economy = course.equations.economy
        problem = consumer(economy, consumption)
        assert problem is not None
        positive = dict.fromkeys(economy.reported, 1.0)
        with quietly():
            root, self.consumption = scaled(problem.going_on, consumption, economy, positive)
        root = certain(root)
        self.parameters = {s.name for s in symbols(root)} - {*economy.reported}
        self.discounting = {s.name for s in symbols(economy.expand(problem.discount))}
        inputs = [x for x in walk([root]) if x.op in ("sym", "ss")]
        inputs = [x for x in inputs if x not in (problem.next_value, sym(SCALE))]
        self._rows = [*course.series(inputs).T]
        goods = [i for i, x in enumerate(inputs) if x.name == self.consumption]
        self.scalable = bool(self.consumption) and bool((np.array(self._rows)[:, goods] > 0).all())
        self._step = vectorized([root], [*inputs, problem.next_value, sym(SCALE)])
        # The value after a finite horizon. With an infinite one, this starts the search for it.
        self._endless, named = not economy.horizon, problem.value in economy.value_functions
        end = shifted(problem.terminal, 1, economy.dated)
        self._end = course.series([sym(problem.value) if named and self._endless else end])[0, -1]

    def welfare(self, scale: float = 0.0, at_rest: bool = False) -> float:
        """In the first period, or if `at_rest` in the steady state at the path's end."""

        def step(row: np.ndarray, later: float) -> float:
            return self._step([*row, np.float64(later), scale])[0]

        def gap(value: float) -> float:
            return step(self._rows[-1], value) - value

        value = self._end
        with np.errstate(all="ignore"):
            if self._endless:
                distances = (abs(value) or 1.0) * 1e-3 * 2.0 ** np.arange(70)
                value = root_in(gap, nearest_bracket(gap, value, distances), 1e-300)
            for row in () if at_rest else reversed(self._rows):
                value = step(row, value)
        return float(value)
