"""`path`: the sequence problem under perfect foresight."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from saddlepath.checks import check_count
from saddlepath.errors import InputError, SolutionError, quietly, warn
from saddlepath.expressions.graph import KINKS, sym, symbols, walk
from saddlepath.interface import option, spelled
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD
from saddlepath.model.optimality.discretion import with_policy_slopes
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.transition.changes import Experiment, read_experiment
from saddlepath.solvers.transition.course import Course, ExpectedPath
from saddlepath.solvers.transition.equations import equations_of
from saddlepath.solvers.transition.file_experiment import run_experiment
from saddlepath.solvers.transition.optimality import grid_path, proved_best, steady_near
from saddlepath.solvers.transition.regimes import bound_remedy
from saddlepath.solvers.transition.result import PathWelfare, Transition
from saddlepath.solvers.transition.scenario import Scenario, resting_model, steady_after
from saddlepath.solvers.transition.search import Outlook, PathSearch, at_rest
from saddlepath.solvers.transition.start import Start, read_start, state_symbols

MAX_PERIODS = 100_000
_USUAL_PERIODS = 40
_NOT_PROVED = "The problem is not proved concave"


# From the path with the changes and the path without them: the gain, or why there is none.
Appraisal = Callable[[Course, Course], PathWelfare | str]


def solve_path(
    model: Model,
    start: Mapping[str, float] | None,
    periods: int | None,
    changes: str | Sequence[str] | None,
    surprise: bool,
    appraise: Appraisal,
    consumption: str | None = None,
) -> Transition:
    """See `saddlepath.path`, which adds the appraisal of welfare."""
    if periods is not None:
        check_count(periods, "--periods", 1, MAX_PERIODS)
    experiment = read_experiment(model, changes, surprise)
    usual = max(_USUAL_PERIODS, experiment.last_event + _USUAL_PERIODS // 2)
    if model.economy.heterogeneous:
        from saddlepath.solvers.transition.households import household_path

        return household_path(experiment, start, periods or usual, consumption=consumption)
    if model.economy.experiment_run:
        if not (start or experiment.changes):
            return run_experiment(model, periods)
        warn("the start or the changes that you give replace the file's own experiment.")
    model = with_policy_slopes(experiment.model)
    search, length = _prepared(model, read_start(equations_of(model.economy), start))
    if length and periods and periods > length:
        warn(f"the horizon leaves {length} periods, so there are not {periods}.")
    wanted = min(periods or length or usual, length or MAX_PERIODS)
    first, economy = int(search.start.get(sym(PERIOD), 1)), model.economy
    _check_periods(experiment, first, wanted, length)
    course = _solved(search, wanted, length, bool(experiment.changes))
    if search.steady and course.plans[0].stack.ending is search.ending:
        for message in search.steady.warnings:
            warn(message, economy.place())
    levels = {**search.usual, **course.steady}
    fields: dict[str, Any] = {
        "parameters": {x: search.constants[x] for x in (*economy.parameters, *economy.targets)},
        "start": {
            name: search.start.get(s, levels.get(s.name, 1.0))
            for name, s in state_symbols(search.equations).items()
            if s in search.start or search.steady or name in economy.shocks
        },
    }
    if experiment.changes:
        baseline, course = course, _changed(experiment, search, wanted, length)
        names = (*economy.reported, *course.equations.economy.shocks)
        if baseline.steady:
            fields["before"] = {x: {**fields["parameters"], **baseline.steady}[x] for x in names}
        if economy.problems:
            gain = appraise(course, baseline)
            course = course.noted(gain) if isinstance(gain, str) else course
            fields["welfare"] = None if isinstance(gain, str) else gain
    return course.transition(model, range(first, first + wanted), **fields)


def _check_periods(experiment: Experiment, first: int, wanted: int, length: int | None) -> None:
    for change in experiment.changes:
        latest = change.first if change.last == math.inf else change.last
        if length and not first <= change.first <= latest < first + length:
            where = "before the start" if change.first < first else "past the horizon"
            raise InputError(
                f"{change} is {where}: the periods are {first} to {first + length - 1}.",
                remedy="Give periods in that range.",
            )
        if change.first >= first + wanted:
            effect = "do not show it" if experiment.surprise else "show only its announcement"
            warn(
                f"{change} is past the horizon of {wanted} periods asked for, which {effect}.",
                remedy=f"Raise {option('--periods')} to see it.",
            )


def _changed(experiment: Experiment, old: PathSearch, wanted: int, length: int | None) -> Course:
    """With each piece of news, the rest of the path is solved again from what is inherited."""
    first = int(old.start.get(sym(PERIOD), 1))
    before = dict(old.steady.parameters if old.steady else old.model.parameters)
    scenario, plans = Scenario(experiment, old.model, before), list[ExpectedPath]()
    stages = {max(first, period): stage for period, stage in experiment.stages()}
    for now, stage in stages.items():
        outlook, offset = scenario.outlook(stage, old.start, first, now), now - first
        if plans:
            stack, X, since = plans[-1]
            start = stack.after(X, offset - since) | ({sym(PERIOD): float(now)} if length else {})
        else:
            rest = old.usual if old.steady else {z: old.usual[z] for z in old.shocks}
            rest = rest | {name: before[name] for name in scenario.moving}
            lags = range(-equations_of(outlook.economy).longest_lag, 0)
            start = {sym(x, lag): level for x, level in rest.items() for lag in lags} | {
                **old.start
            }
        search = _search_after(old, scenario.final(stage), outlook, start)
        ahead = max(wanted, *(period - first for period in stages), offset + 1) - offset
        course = _solved(search, ahead, length and length - offset, True)
        plans.append(course.plans[0]._replace(offset=offset))
    texts = ", ".join(map(str, experiment.changes))
    when = "learned when it starts" if experiment.surprise else f"known in period {first}"
    steady, (stack, X, _) = course.steady, plans[-1]
    if search.ending and search.ending.unit_root and at_rest(stack, X):
        # The path itself says which of the many steady states it reaches.
        ends = course.series(
            [*map(sym, names := [x for x in steady if x in stack.equations.dated])]
        )
        steady = dict(zip(names, ends[:, -1].tolist(), strict=True))
    return Course(plans, steady, (f"Changes: {texts}. Each is {when}.", *course.notes))


def _search_after(
    old: PathSearch, parameters: Mapping[str, float], outlook: Outlook, start: Start
) -> PathSearch:
    """For the path to the steady state that the changes lead to."""
    model, steady = old.model, old.steady
    means = {name: outlook.laws[name].mean for name in old.shocks}
    same = all(old.constants[x] == level for x, level in parameters.items())
    if not steady or (same and means.items() <= old.usual.items()):
        return PathSearch(model, parameters, steady, start, outlook=outlook)
    model, remedy = (
        resting_model(model.economy, parameters, old.usual | means),
        bound_remedy(old.equations),
    )
    steady = steady_after(model, remedy)
    for bound in old.equations.bounds:
        if steady.evaluate(bound.residual) < -1e-10:
            raise SolutionError(
                f"after the changes, the bound {bound} never stops binding.",
                bound.place,
                remedy="Use smaller or shorter changes.",
            )
    try:
        return PathSearch(model, parameters, steady, start, outlook=outlook)
    except SolutionError as error:
        cause = f"after the changes, {error.cause}"
        raise SolutionError(cause, error.place, remedy=remedy or error.remedy) from None


def _solved(search: PathSearch, wanted: int, length: int | None, whole: bool) -> Course:
    """If `whole`, the path is followed until it has come to rest."""
    economy = search.model.economy
    find = partial(_find, wanted=wanted, length=length, whole=whole)
    return (
        _best(search, find) if economy.problems and economy.policy_slopes is None else find(search)
    )


def _prepared(model: Model, start: Start) -> tuple[PathSearch, int | None]:
    """The search, and the periods that a finite horizon leaves."""
    if model.economy.horizon is not None:
        setting, first = DiscretizedProblem(model, "path"), start.get(sym(PERIOD), 1.0)
        assert setting.horizon is not None
        if not (first.is_integer() and 1 <= first <= setting.horizon):
            raise InputError(
                f"t is {first:g}.", remedy=f"Give a period from 1 to {setting.horizon}."
            )
        return PathSearch(model, setting.parameters, None, start), setting.horizon + 1 - int(first)
    try:
        with quietly():
            steady = steady_state(model)
    except SolutionError:
        if model.targets or not model.economy.problems or not start:
            raise
        return PathSearch(model, model.parameters, None, start), None
    return PathSearch(model, steady.parameters, steady, start), None


def _find(search: PathSearch, wanted: int, length: int | None, whole: bool) -> Course:
    if length:
        return Course([ExpectedPath(*search.solved(length))], {})
    stack, X, change = search.settled(wanted)
    note = (
        f"Solved over {stack.periods:,} periods; the last lengthening moved these by {change:.0e}."
    )
    if search.ending is None:
        note += " There is no steady state, so this is the limit of ever longer finite horizons."
    elif search.ending.unit_root:
        note += " There is a unit root: the path need not return to the steady state."
    if whole and search.ending and (search.model.economy.problems or search.ending.unit_root):
        stack, X = search.completed(stack, X)
    steady = {**search.steady.values, **search.usual} if search.steady else {}
    return Course([ExpectedPath(stack, X)], steady, (note,))


def _best(search: PathSearch, find: Callable[[PathSearch], Course]) -> Course:
    """The path that meets the conditions, with a note on whether it is proved optimal."""
    model, found = search.model, None
    try:
        found = find(search)
        if proved_best(*found.plans[0][:2]):
            return found.noted("The problem is proved concave, so this path is optimal.")
    except SolutionError:
        if not _kinked(model):
            raise
    if not search.paths and (guide := grid_path(model, search.start, search.usual)):
        return _guided(search, guide, find)
    found = found or find(search)
    note = f"{_NOT_PROVED}: this path meets the necessary conditions, but another may be better."
    if _kinked(model):
        warn(
            note,
            model.economy.place(),
            remedy="Compare it with "
            f"{spelled('`simulate --method vfi`', '`simulate` with the method vfi')}.",
        )
    return found.noted(note)


def _guided(
    search: PathSearch, guide: Mapping[str, np.ndarray], find: Callable[[PathSearch], Course]
) -> Course:
    """Newton from the path of a grid search, which is a global optimum but a coarse one."""
    model, names = search.model, search.model.economy.states
    parameters = search.steady.parameters if search.steady else model.parameters
    try:
        steady = steady_near(model, parameters, guide) if search.steady else None
        found = find(PathSearch(model, parameters, steady, search.start, guide))
    except SolutionError:
        found = None
    if found is None or not all(
        _stays_near(found.series([sym(x)])[0], guide[x], DiscretizedProblem(model, "path").grid(x))
        for x in names
    ):
        simulation = spelled(
            "`simulate --method vfi --from …`", '`simulate` with method="vfi" and start='
        )
        raise SolutionError(
            "the problem is not proved concave, and no path that meets its conditions was found "
            "near the best plan on the grid. That plan may be at a kink or at an end of the grid, "
            "or may cycle.",
            model.economy.place(),
            remedy=f"Use {simulation}, or put the grid's limits in subject_to.",
        )
    return found.noted(f"{_NOT_PROVED}, so the search began from the best plan on the grid.")


def _stays_near(levels: np.ndarray, guide: np.ndarray, nodes: np.ndarray) -> bool:
    shared, reach = min(len(levels), len(guide)), np.ptp(nodes) / 10 + 3 * np.diff(nodes).max()
    return bool(abs(levels[:shared] - guide[:shared]).max() <= reach)


def _kinked(model: Model) -> bool:
    economy = model.economy
    nodes = walk(economy.problem_expressions)
    return any(s.name in economy.choices for n in nodes if n.op in KINKS for s in symbols(n))
