"""Runs a .mod file's own experiment: perfect foresight over its periods, or OccBin's surprises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError, quietly, warn
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import Expr, sym
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.experiment import OccasionalConstraints, SteadyCommand, found
from saddlepath.model.model import restore
from saddlepath.numerics.markov import AR1
from saddlepath.results.wording import listed
from saddlepath.solvers.points import state_name
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.steady_state.static import undated
from saddlepath.solvers.transition.course import Course, ExpectedPath
from saddlepath.solvers.transition.ending import Ending, ending_at
from saddlepath.solvers.transition.equations import equations_of
from saddlepath.solvers.transition.fixed_horizon import FixedHorizon
from saddlepath.solvers.transition.newton import solve_stack
from saddlepath.solvers.transition.regimes import never_relaxes, still_binding
from saddlepath.solvers.transition.result import Transition
from saddlepath.solvers.transition.scenario import resting_model
from saddlepath.solvers.transition.search import check_size, rest_levels
from saddlepath.solvers.transition.stack import Stack

# A constraint that binds at the end of the periods that are checked gets this many doublings.
_MORE_CHECKS = 2


def run_experiment(model: Model, periods: int | None) -> Transition:
    """The chosen experiment, or else the first."""
    if not model.economy.experiment:
        with quietly():
            record = model.to_record() | {"run": model.economy.experiment_run}
            model = restore(model.economy.origin.read, record)
    with np.errstate(all="ignore"):
        return _Run(model).transition(periods)


@lru_cache(maxsize=8)
def _in_force(economy: Economy, bounds: bool, regimes: bool) -> Economy:
    """Dynare uses mcp tags only with lmmcp, and OccBin's equations only in OccBin."""
    kept = economy.occasional if regimes else OccasionalConstraints()
    kept = replace(kept, bounds=economy.occasional.bounds if bounds else {})
    return replace(economy, occasional=kept)


class _Run:
    def __init__(self, model: Model) -> None:
        economy, stated = model.economy, model.economy.experiment
        assert stated is not None
        if stated.fault:
            raise stated.fault.with_traceback(None)
        self._model, self._stated, occbin = model, stated, stated.check_ahead is not None
        for message in stated.warnings:
            warn(message, stated.place)
        if economy.occasional.bounds and not stated.bounded:
            remedy = "Add the option lmmcp to perfect_foresight_solver."
            warn("as in Dynare, this command ignores the mcp tags.", stated.place, remedy=remedy)
        if economy.occasional.regimes and not occbin:
            warn("as in Dynare, this command ignores the OccBin constraints.", stated.place)
        self._equations = equations_of(_in_force(economy, stated.bounded, occbin), stated.linear)
        self._parameters = dict(model.parameters)
        # The parameters that the file computes and the user has set, so that its formulas fail.
        self._overruled = {
            x: model.parameters[x]
            for x in stated.computed & model.parameters.keys()
            if model.definitions[x] is not economy.parameters[x]
        }
        self._values: dict[Any, Any] = dict(model.parameters)
        steady: dict[str, float] = {}
        for i, search in enumerate(stated.searches):
            steady |= self._steady(search)
            self._values |= {found(i, name): level for name, level in steady.items()}
        self._initial, self._terminal = map(self._levels, (stated.initial, stated.terminal))
        self._constants = self._equations.constants(self._parameters, self._terminal)
        self._laws = {z: AR1(self._terminal[z], 0.0, 0.0) for z in economy.shocks}

    def _numbers(self, roots: Mapping[Any, Expr]) -> dict[Any, float]:
        levels = evaluate_all([*roots.values()], self._values)
        for name, level in zip(roots, levels, strict=True):
            if np.size(level) != 1 or not np.isfinite(level):
                raise InputError(
                    f"the file gives {name} a value that is not one finite number.",
                    self._stated.place,
                    remedy="Correct it in initval, endval or histval.",
                )
        return dict(zip(roots, map(float, levels), strict=True))

    def _levels(self, roots: Mapping[str, Expr]) -> dict[str, float]:
        """With the unknowns that the file cannot name, such as a planner's multipliers."""
        levels = self._numbers(roots)
        for equation in self._model.economy.equations:
            # The variable that stands for an EXPECTATION starts at what it expects.
            if equation.left.name in self._equations.unknowns and equation.left.name not in levels:
                known = {**self._parameters, **levels}
                levels[equation.left.name] = float(evaluate(undated(equation.right), known))
        searches = range(len(self._stated.searches))
        last = max((i for i in searches for x in roots if roots[x] is found(i, x)), default=-1)
        others = (name for name in self._equations.unknowns if name not in levels)
        return levels | {name: self._values.get(found(last, name), 0.0) for name in others}

    def _steady(self, command: SteadyCommand) -> dict[str, float]:
        economy, levels = self._model.economy, self._numbers(command.levels)
        parameters = {**self._model.parameters, **self._numbers(command.parameters)}
        parameters |= self._overruled
        self._parameters |= {x: parameters[x] for x in self._stated.computed & {*parameters}}
        if command.given and not self._overruled:
            return levels
        means = {z: shock.ar1(parameters).mean for z, shock in economy.shocks.items()}
        own = parameters == self._model.parameters and means.items() <= levels.items()
        # A planner's search makes good use of the file's formulas, where they apply.
        model = (
            self._model if own and economy.planner else resting_model(economy, parameters, levels)
        )
        try:
            with quietly():
                steady = steady_state(model)
        except SolutionError as error:
            raise SolutionError(
                f"for this command, {error.cause}", command.place, remedy=error.remedy
            ) from None
        return rest_levels(self._equations, steady)

    def _shocks(self, periods: int) -> dict[str, np.ndarray]:
        paths: dict[str, np.ndarray] = {}
        for name, first, last, value, multiplies, place in self._stated.shocks:
            given = np.ravel(evaluate(value, self._values), "F")
            if last > self._stated.periods:
                raise InputError(
                    f"{name} has a value in period {last}, past the horizon of "
                    f"{self._stated.periods} periods.",
                    place,
                    remedy="Raise the option periods, or remove that value.",
                )
            numeric = given.dtype.kind == "f" and np.isfinite(given).all()
            if not numeric or len(given) not in (1, last + 1 - first):
                raise InputError(
                    f"{name} needs one finite number, or {last + 1 - first} of them, for periods "
                    f"{first} to {last}. The file gives {len(given)} values.",
                    place,
                    remedy="Correct the periods or the values.",
                )
            if first == 0:
                remedy = "Use initval or histval."
                warn(f"as in Dynare, {name} in period 0 has no effect.", place, remedy=remedy)
            span = paths.setdefault(name, np.full(periods + 1, self._terminal[name]))[
                first : last + 1
            ]
            span[:] = given * span if multiplies else given
        return {name: path[1:] for name, path in paths.items()}

    def _stack(self, periods: int, ending: Ending) -> Stack:
        check_size(periods, self._equations)
        return Stack(self._equations, self._constants, self._laws, periods, ending)

    def transition(self, periods: int | None) -> Transition:
        stated, model = self._stated, self._model
        wanted, start = periods or stated.periods, self._start()
        before: dict[str, float] = {}
        if stated.check_ahead:
            course = self._surprises(max(wanted, stated.periods))
        else:
            if wanted > stated.periods:
                warn(f"the file's horizon is {stated.periods} periods, so there are not {wanted}.")
            wanted, (course, before) = min(wanted, stated.periods), self._foreseen(start)
        result = course.transition(
            model,
            range(1, wanted + 1),
            parameters=self._parameters,
            start={state_name(s, model.economy): level for s, level in start.items()},
            before=before,
        )
        if all(np.allclose(X, X[:, :1], 1e-12, 1e-12) for _, X, _ in course.plans):
            warn("nothing moves in this experiment, so the path is flat.", stated.place)
        return result

    def _start(self) -> dict[Expr, float]:
        lagged = self._equations.lagged
        lags = dict.fromkeys(sym(s.name, t) for s in lagged for t in range(-1, s.shift - 1, -1))
        if self._stated.history is None:
            return {s: self._initial[s.name] for s in lags}
        history = self._numbers(self._stated.history)
        if missing := [f"{s.name}({s.shift + 1})" for s in lags if s not in history]:
            warn(
                f"histval leaves out {listed(missing)}. As in Dynare, what it leaves out is 0.",
                self._stated.place,
            )
        return {s: history.get(s, 0.0) for s in lags}

    def _foreseen(self, start: dict[Expr, float]) -> tuple[Course, dict[str, float]]:
        """The path, and the steady state that it leaves, if it leaves one."""
        stated, equations, end = self._stated, self._equations, self._terminal
        stack = self._stack(stated.periods, Ending(end, [], np.zeros((len(equations.unknowns), 0))))
        problem = FixedHorizon(stack, start, self._shocks(stated.periods), stated.place)
        rests = problem.is_steady(end)
        left = self._initial != end and stated.history is None and problem.is_steady(self._initial)
        X, by_homotopy = problem.solve(self._initial)
        notes = [f"This is the experiment of {stated.place}, over its {stated.periods:,} periods."]
        notes += ["The equations are linearised around its last levels."] * stated.linear
        notes += ["It was found by homotopy."] * by_homotopy
        notes += ["The levels that the file gives for its end are no steady state."] * (not rests)
        course = Course([ExpectedPath(stack, X)], end if rests else {}, notes)
        for residual, bound in equations.economy.occasional.bounds.items():
            push, gap = abs(course.series([residual, bound.residual])[:, -1])
            if push > max(gap, 1e-9):
                warn(
                    f"the bound {bound} never stops binding: it still binds in the last period, "
                    f"{stated.periods}. The path depends on that horizon.",
                    bound.place,
                    remedy="Raise the option periods, and check that it is slack at the end.",
                )
        return course, self._initial if left else {}

    def _surprises(self, periods: int) -> Course:
        """Each shock is new in its period, and nobody expects another."""
        stated, equations, rest = self._stated, self._equations, self._terminal
        shocks, rho = self._shocks(periods), np.zeros(len(self._laws))
        ending = ending_at(self._model, equations, rest, self._constants, rho)
        moved = (np.flatnonzero(path != rest[name]) for name, path in shocks.items())
        news = sorted({0, *(int(t) for dates in moved for t in dates)})
        plans: list[ExpectedPath] = []
        for now, following in zip(news, [*news[1:], periods], strict=True):
            ahead = max((stated.check_ahead or 0) + 1, following - now + 1)
            surprise = {name: path[now : now + 1] for name, path in shocks.items()}
            for length in (ahead * 2**i for i in range(_MORE_CHECKS + 1)):
                stack = self._stack(length, ending)
                start: dict[Expr, float] = {}
                if plans:
                    old, X, since = plans[-1]
                    start, later = (
                        old.after(X, now - since),
                        old.binds[:, now - since :][:, :length],
                    )
                    stack.binds[:, : later.shape[1]] = later
                stack.begin(start, surprise)
                guess = np.repeat([[rest[x]] for x in equations.unknowns], stack.width, axis=1)
                if (root := solve_stack(stack, guess, 5)) is None:
                    raise SolutionError(
                        f"after the surprise in period {now + 1}, no sequence of regimes agrees "
                        f"with the conditions of {listed(equations.regimes)}.",
                        stated.place,
                        remedy="Check the bind and relax conditions, or use smaller shocks: a "
                        "constraint may never stop binding.",
                    )
                if not still_binding(stack):
                    break
            if name := still_binding(stack):
                raise never_relaxes(stack, name)
            assert root is not None
            plans.append(ExpectedPath(stack, root, now))
        note = f"This is the OccBin experiment of {stated.place}: piecewise linear, with surprises."
        return Course(plans, rest, [note])
