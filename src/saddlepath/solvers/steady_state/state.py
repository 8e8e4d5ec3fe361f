"""The deterministic steady state, solved together with the calibrated parameters.

Each inequality either binds, with a positive multiplier, or is slack. The likeliest combination
is tried first, and a combination is kept only if its root agrees with it.
"""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from saddlepath.checks import check_kind
from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.expressions.evaluate import evaluate, number
from saddlepath.expressions.graph import Expr, symbols
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.limits import refuse_zero_divisors
from saddlepath.model.optimality.conditions import Constraint, require_stationary
from saddlepath.model.optimality.discretion import with_policy_slopes
from saddlepath.model.optimality.system import system
from saddlepath.model.shocks import Autoregression
from saddlepath.solvers.steady_state import messages
from saddlepath.solvers.steady_state.effort import WorkLimitError, check_complete, limited_work
from saddlepath.solvers.steady_state.given import ACCEPTED, given_state
from saddlepath.solvers.steady_state.planner import planner_roots
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.roots import StaticRoot, StaticSolver
from saddlepath.solvers.steady_state.saddle import is_saddle
from saddlepath.solvers.steady_state.static import static_form, undated
from saddlepath.text import Text

_MAX_COMBINATIONS = 40
_MAX_SEARCHES = 4
_MAX_BLAMED = 6

_solved: weakref.WeakKeyDictionary[Model, SteadyState] = weakref.WeakKeyDictionary()


def steady_state(model: Model) -> SteadyState:
    """Find the steady state, and the parameters that meet the targets. It needs no guess.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.

    Returns
    -------
    SteadyState
        `steady["k"]` is a variable or a parameter. `values` and `parameters` hold all of them.

    Examples
    --------
    >>> import saddlepath as sp
    >>> round(sp.steady_state(sp.load("growth"))["k"], 4)
    0.0863
    """
    check_kind(model, Model, "steady_state")
    if (steady := _solved.get(model)) is None:
        require_stationary(model.economy)
        _check_discount(model, model.parameters)
        refuse_zero_divisors(model.economy)
        steady = _solve(with_policy_slopes(model))
        if model.targets:
            _check_discount(model, steady.parameters)
        _check_contraction(steady)
        _check_persistence(model.economy, steady.parameters)
        _solved[model] = steady
    # Each time, since the first call may have been made quietly, for something else.
    for message in steady.warnings:
        warn(message, model.economy.place())
    return steady


@dataclass
class _Candidate:
    """A root, with all that follows from it."""

    roots: StaticSolver
    root: StaticRoot
    parameters: dict[str, float]
    values: dict[str, float]
    # The inequalities that the root contradicts, and those that it only just meets.
    wrong: list[Constraint]
    touching: list[Constraint]


def _solve(model: Model) -> SteadyState:
    economy = model.economy
    if (economy.steady_block or economy.steady_file) and not economy.planner:
        return given_state(model)
    try:
        with limited_work():
            candidates, first, refuted = _search(model)
            if not candidates:
                check_complete()
                raise _failure(first, refuted)
    except (WorkLimitError, SolutionError) as error:
        likeliest = system(model.economy, _combinations(model.economy)[0])
        first = StaticSolver(model, static_form(model, likeliest))
        # With a unit root, rounded parameters can leave no exact root. Dynare then keeps initval.
        if (
            economy.origin.dialect == "dynare"
            and not economy.planner
            and first.guesses_solve(ACCEPTED)
        ):
            return given_state(model)
        raise (error if isinstance(error, SolutionError) else messages.abandoned(first)) from None
    if len(candidates) > 1:
        candidates.sort(key=_preference)
    best, *others = candidates
    warnings: list[str] = []
    if others or best.root.open or best.touching:
        known = [candidate.parameters | candidate.values for candidate in candidates]
        warnings = messages.caveats(best.roots, best.root, known, best.touching)
    return SteadyState(
        best.parameters,
        best.values,
        best.roots.static.system,
        best.roots.static.target_texts,
        () if best.root.open else tuple(other.values for other in others),
        (*best.roots.warnings, *warnings),
    )


def _search(
    model: Model, thorough: bool = True
) -> tuple[list[_Candidate], StaticSolver, list[_Candidate]]:
    """The steady states, the likeliest system, and the roots that an inequality refuted."""
    economy = model.economy
    tried: dict[frozenset[int], StaticSolver] = {}
    refuted: list[_Candidate] = []

    def valid(roots: StaticSolver, found: list[StaticRoot]) -> list[_Candidate]:
        candidates = [_candidate(roots, root) for root in found]
        refuted.extend(candidate for candidate in candidates if candidate.wrong)
        return [candidate for candidate in candidates if not candidate.wrong]

    waiting = list(_combinations(economy))
    while waiting and len(tried) < _MAX_COMBINATIONS:
        if (binding := waiting.pop(0)) in tried:
            continue
        roots = tried[binding] = StaticSolver(model, static_form(model, system(economy, binding)))
        # Starting where Dynare starts leads to the root that it finds.
        if economy.planner:
            found = planner_roots(roots)
        else:
            found = roots.from_guesses(0.0) if economy.origin.dialect == "dynare" else []
        if candidates := valid(roots, found := found or roots.by_plan()):
            return candidates, roots, refuted
        if found and all(c.relation.op in ("<=", ">=") for c in refuted[-1].wrong):
            waiting.insert(0, binding ^ {c.index for c in refuted[-1].wrong})
    for roots in list(tried.values())[: _MAX_SEARCHES * thorough]:
        if candidates := valid(roots, roots.by_search()):
            return candidates, roots, refuted
    return [], next(iter(tried.values())), refuted


@lru_cache(maxsize=32)
def _combinations(economy: Economy) -> tuple[frozenset[int], ...]:
    """The sets of inequalities that may bind. A budget probably does, and a bound does not."""
    relations = economy.constraints
    weak = [i for i, relation in enumerate(relations) if relation.op in ("<=", ">=")]
    likely = frozenset(
        i
        for i in weak
        if len(
            {s.name for s in symbols(economy.expand(relations[i].residual))} & {*economy.choices}
        )
        > 1
    )

    def changes() -> Iterator[tuple[int, ...]]:
        for count in range(len(weak) + 1):
            yield from itertools.combinations(weak, count)

    return tuple(likely ^ {*change} for change in itertools.islice(changes(), _MAX_COMBINATIONS))


def _candidate(roots: StaticSolver, root: StaticRoot) -> _Candidate:
    static, square = roots.static, roots.static.system
    outputs = static.outputs(root.x, roots.p)
    known = dict(zip((*static.names, *static.derived), (*root.x, *outputs), strict=False))
    parameters = {**roots.parameters, **{name: known[name] for name in static.parameters}}
    values = {name: known[name] + 0.0 for name in static.variables}
    gaps = list(zip(square.slack, outputs[len(static.derived) :], strict=True))
    wrong = [c for c, gap in gaps if not (gap > 0 or (gap == 0 and "=" in c.relation.op))]
    wrong += [c for c in square.binding if not values[c.multiplier] > 0]
    return _Candidate(roots, root, parameters, values, wrong, [c for c, gap in gaps if gap == 0])


def _preference(candidate: _Candidate) -> tuple[float, ...]:
    """Among several steady states, the least key wins. docs/steady-state.md gives the order."""
    static, known = candidate.roots.static, candidate.parameters | candidate.values
    problems, hints = static.economy.problems, candidate.roots.hints
    discounts = [evaluate(undated(p.discount), known) for p in problems]
    reward = sum(float(evaluate(undated(p.reward), known)) for p in problems)
    distance = sum(
        abs(known[name] - hint) / (abs(known[name]) + abs(hint))
        for name, hint in hints.items()
        if name in known and known[name] != hint
    )
    sated = sum(known[name] == 0 for name in static.variables if name not in static.economy.dated)
    unstable = not is_saddle(static.system, known)
    negative = sum(value < 0 for value in candidate.root.x)
    unusual = sum(not 0 < known[name] < 1 for name in static.calibrated)
    size = sum(map(abs, candidate.root.x))
    invalid = not all(0 <= discount < 1 for discount in discounts)
    return invalid, round(distance, 9), sated, unstable, negative, unusual, -reward, size


def _failure(first: StaticSolver, refuted: list[_Candidate]) -> SolutionError:
    if refuted:
        worst = refuted[0]
        return messages.contradiction(worst.roots, worst.wrong[0], worst.parameters | worst.values)
    model = first.model
    if not model.targets:
        return messages.failure(first)
    if error := messages.never_identified(first):
        return error
    if (untargeted := _without_targets(first)) is None:
        return messages.failure(first)
    # The targets at fault are those without which the rest can be met.
    alone = [
        name
        for name in list(model.targets)[:_MAX_BLAMED]
        if _attempt(model, {name: untargeted[name]})
    ]
    return messages.out_of_reach(first, alone or list(model.targets), untargeted)


def _without_targets(roots: StaticSolver) -> Mapping[str, float] | None:
    """A steady state at ordinary values of the calibrated parameters, if one is found."""
    model = roots.model
    patient = {s.name for s in symbols(*(p.discount for p in model.economy.problems))}
    for default in (0.5, 0.05, 0.95, 2.0):
        trial = {n: roots.hints.get(n, 0.95 if n in patient else default) for n in model.targets}
        if found := _attempt(model, trial):
            return found
    return None


def _attempt(model: Model, parameters: Mapping[str, float]) -> Mapping[str, float] | None:
    try:
        found = _search(model.with_parameters(**parameters), thorough=False)[0]
    except InputError:
        return None
    return found[0].parameters | found[0].values if found else None


def _check_persistence(economy: Economy, parameters: Mapping[str, float]) -> None:
    """A shock with |rho| >= 1 has no long-run mean, and `ar1` raises the error."""
    for shock in economy.shocks.values():
        if isinstance(shock, Autoregression):
            rho = parameters[shock.rho.name] if shock.rho.op == "sym" else shock.rho.value
            if shock.rho.args or abs(rho) >= 1:
                shock.ar1(parameters)


def _check_contraction(steady: SteadyState) -> None:
    economy = steady.system.economy
    for problem in economy.problems:
        if problem.discount.args and not 0 <= (slope := steady.evaluate(problem.discount)) < 1:
            raise InputError(
                Text(
                    "the recursion does not contract: in the steady state, its discount factor "
                    "(its slope in next period's value) is {slope:g}.",
                    slope=slope,
                ),
                economy.place(f"agents.{problem.agent}.maximize"),
                remedy=Text("It must be at least 0, and below 1."),
            )


def _check_discount(model: Model, parameters: Mapping[str, float]) -> None:
    for problem in model.economy.problems:
        _check_factor(model, problem.discount, parameters)


def _check_factor(model: Model, root: Expr, parameters: Mapping[str, float]) -> None:
    place = model.economy.place("problem.discount")
    if root.op == "sym":
        value = parameters.get(root.name, 0.0)
    elif all(s.name in parameters for s in symbols(root)):
        value = number(root, parameters, "the discount factor", place)
    else:
        return
    # Dynare's planner does not discount, unless the file says so.
    if not (0 < value <= 1 if model.economy.planner else 0 <= value < 1):
        calibrated = parameters is not model.parameters
        raise InputError(
            Text("the targets make the discount factor {value:g}.", value=value)
            if calibrated
            else Text("the discount factor is {value:g}.", value=value),
            place,
            remedy=Text(
                "It must be at least 0, and below 1 unless the problem has a finite horizon."
            ),
        )
