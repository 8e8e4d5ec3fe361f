"""`path`: the sequence problem under perfect foresight."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from saddlepath.checks import check_count, check_kind
from saddlepath.errors import InputError, SolutionError, quietly, warn
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import KINKS, Expr, sym, symbols, walk
from saddlepath.interface import spelled
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD
from saddlepath.model.optimality.discretion import with_policy_slopes
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.transition.changes import read_experiment
from saddlepath.solvers.transition.equations import GAP_SIZE, MULTIPLIER_SIZE, equations_of
from saddlepath.solvers.transition.optimality import grid_path, proved_best, steady_near
from saddlepath.solvers.transition.result import Transition
from saddlepath.solvers.transition.search import PathSearch
from saddlepath.solvers.transition.stack import Stack
from saddlepath.solvers.transition.start import Start, read_start, state_symbols

MAX_PERIODS = 100_000
_USUAL_PERIODS = 40
_NOT_PROVED = "The problem is not proved concave"


@dataclass(frozen=True, eq=False)
class _Found:
    search: PathSearch
    stack: Stack
    X: np.ndarray
    notes: tuple[str, ...]

    def values(self, roots: list[Expr]) -> list[np.ndarray]:
        inputs = [node for node in walk(roots) if node.op in ("sym", "ss")]
        known = dict(zip(inputs, self.stack.values(self.X, inputs), strict=True))
        return [level + np.zeros(self.stack.periods) for level in evaluate_all(roots, known)]


def path(
    model: Model,
    *,
    start: Mapping[str, float] | None = None,
    periods: int | None = None,
    changes: str | Sequence[str] | None = None,
    surprise: bool = False,
) -> Transition:
    """Find the perfect-foresight path from a given start, or after changes.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    start : dict, optional
        The first period's inherited stocks and shocks. A state that is left out is at the
        steady state. A shock decays to its mean.
    periods : int, optional
        How many periods to give.
    changes : str or list of str, optional
        Each is NAME=VALUE@WHEN, such as "tax=0.3@5:". WHEN is 5 (one period), 5:8, or 5: (from
        then on).
    surprise : bool
        If True, each change is learned when it starts. Otherwise all are known in period 1.

    Returns
    -------
    Transition
        `transition["c"]` is a variable in levels, and its item 0 is period 1.

    Examples
    --------
    >>> import saddlepath as sp
    >>> sp.path(sp.load("growth"), start={"k": 0.05}, periods=3)["k"].round(4)
    array([0.0733, 0.0822, 0.0851])
    """
    check_kind(model, Model, "path")
    if periods is not None:
        check_count(periods, "--periods", 1, MAX_PERIODS)
    experiment = read_experiment(model, changes, surprise)
    if experiment.changes:
        raise InputError(
            "changes are solved only for households with idiosyncratic shocks.",
            remedy="Set the new parameters, and start from the old steady state.",
        )
    model = with_policy_slopes(model)
    given = read_start(equations_of(model.economy), start)
    search, length = _prepared(model, given)
    if length and periods and periods > length:
        warn(f"the horizon leaves {length} periods, so there are not {periods}.")
    wanted = min(periods or length or _USUAL_PERIODS, length or MAX_PERIODS)
    optimum = model.economy.problems and model.economy.policy_slopes is None
    found = _best(search, wanted, length) if optimum else _find(search, wanted, None)
    if search.steady and not found.search.guide:
        for message in search.steady.warnings:
            warn(message, model.economy.place())
    return _transition(found, wanted)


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


def _find(search: PathSearch, wanted: int, length: int | None) -> _Found:
    if length:
        return _Found(search, *search.solved(length), ())
    stack, X, change = search.settled(wanted)
    note = (
        f"Solved over {stack.periods:,} periods; the last lengthening moved these by {change:.0e}."
    )
    if search.ending is None:
        note += " There is no steady state, so this is the limit of ever longer finite horizons."
    elif search.ending.unit_root:
        note += " There is a unit root: the path need not return to the steady state."
    return _Found(search, stack, X, (note,))


def _best(search: PathSearch, wanted: int, length: int | None) -> _Found:
    """The path that meets the conditions, with a note on whether it is proved optimal."""
    model, found = search.model, None
    try:
        found = _find(search, wanted, length)
        if proved_best(found.stack, found.X):
            return _noted(found, "The problem is proved concave, so this path is optimal.")
    except SolutionError:
        if not _kinked(model):
            raise
    if guide := grid_path(model, search.start, search.usual):
        return _guided(search, guide, wanted, length)
    found = found or _find(search, wanted, length)
    note = f"{_NOT_PROVED}: this path meets the necessary conditions, but another may be better."
    if _kinked(model):
        warn(
            note,
            model.economy.place(),
            remedy="Compare it with "
            f"{spelled('`simulate --method vfi`', '`simulate` with the method vfi')}.",
        )
    return _noted(found, note)


def _guided(
    search: PathSearch, guide: Mapping[str, np.ndarray], wanted: int, length: int | None
) -> _Found:
    """Newton from the path of a grid search, which is a global optimum but a coarse one."""
    model, names = search.model, search.model.economy.states
    parameters = search.steady.parameters if search.steady else model.parameters
    try:
        steady = steady_near(model, parameters, guide) if search.steady else None
        found = _find(PathSearch(model, parameters, steady, search.start, guide), wanted, length)
    except SolutionError:
        found = None
    if found is None or not all(
        _stays_near(found.values([sym(x)])[0], guide[x], DiscretizedProblem(model, "path").grid(x))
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
    return _noted(found, f"{_NOT_PROVED}, so the search began from the best plan on the grid.")


def _stays_near(levels: np.ndarray, guide: np.ndarray, nodes: np.ndarray) -> bool:
    shared, reach = min(len(levels), len(guide)), np.ptp(nodes) / 10 + 3 * np.diff(nodes).max()
    return bool(abs(levels[:shared] - guide[:shared]).max() <= reach)


def _kinked(model: Model) -> bool:
    economy = model.economy
    nodes = walk(economy.problem_expressions)
    return any(s.name in economy.choices for n in nodes if n.op in KINKS for s in symbols(n))


def _noted(found: _Found, note: str) -> _Found:
    return replace(found, notes=(*found.notes, note))


def _transition(found: _Found, wanted: int) -> Transition:
    search, equations = found.search, found.search.equations
    model, economy, steady = search.model, search.model.economy, search.steady
    names = (*economy.reported, *economy.shocks)
    roots = [equations.defines.get(name, sym(name)) for name in (*names, *equations.multipliers)]
    series = dict(zip((*names, *equations.multipliers), found.values(roots), strict=True))
    binding = {}
    for c in equations.inequalities:
        mu, gap = found.values(
            [sym(c.multiplier) / MULTIPLIER_SIZE, equations.expand(c.gap) / GAP_SIZE]
        )
        binds = (mu > gap) & (mu > 1e-13)
        series[c.multiplier] = np.where(binds, series[c.multiplier], 0.0)
        # Rounding must not take a variable past its bound.
        for x, bound in ((c.relation.left, c.relation.right), (c.relation.right, c.relation.left)):
            if (
                x.op == "sym"
                and x.name in economy.choices
                and not (x.shift or equations.moves(bound))
            ):
                series[x.name] = np.where(binds, found.values([bound])[0], series[x.name])
        binding[str(c.relation)] = binds[:wanted]
    notes = [*found.notes, *economy.notes]
    if menus := [x for x in economy.choices if x in model.grids and x not in economy.states]:
        notes.append(f"The grid for {', '.join(menus)} is ignored: every choice is continuous.")
    states, first = state_symbols(equations), int(search.start.get(sym(PERIOD), 1))
    known = {x: s for x, s in states.items() if s in search.start or steady or x in economy.shocks}
    return Transition(
        model=model,
        parameters={x: search.constants[x] for x in (*economy.parameters, *economy.targets)},
        start={x: search.start.get(s, search.usual.get(s.name, 1.0)) for x, s in known.items()},
        periods=range(first, first + wanted),
        path={name: series[name][:wanted] for name in names},
        multipliers={name: series[name][:wanted] for name in equations.multipliers},
        binding=binding,
        steady_state={name: steady.values[name] for name in names} if steady else {},
        horizon=found.stack.periods,
        notes=notes,
    )
