"""Guess and verify: find a form's coefficients from the Bellman equation, and test the form."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from saddlepath.checks import check_kind
from saddlepath.diagnostics.budget import coarsened
from saddlepath.diagnostics.theory.coefficients import GuessedEquation, sizes_of, undetermined
from saddlepath.diagnostics.theory.curves import as_point, curves_of, disagreement, in_period
from saddlepath.diagnostics.theory.form import read_form
from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem, Values, outside_theory
from saddlepath.diagnostics.theory.verdict import TOLERANCE, Guess
from saddlepath.errors import InputError, SaddlepathError, SolutionError, quietly
from saddlepath.model import Model
from saddlepath.progress import progress
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.methods import LOCAL, solve
from saddlepath.solvers.points import state_name
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text

_FITTED, _TESTED = 64, 200
_MOST_PERIODS = 2000
# For a stock with no grid and no steady state, such as a cake.
_ANY_RANGE = np.linspace(0.5, 10, 101)


def guess(
    model: Model,
    form: str,
    *,
    coefficients: Sequence[str] | str | None = None,
    method: str | None = None,
) -> Guess:
    """Guess a formula for the value function, solve for its coefficients, and verify it.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    form : str
        The value function, such as "A + B*log(k)".
    coefficients : list of str, optional
        The unknowns. By default, the names in `form` that the model does not have.
    method : str, optional
        The method of the numerical solution that the guess is compared with.

    Returns
    -------
    Guess
        The `coefficients`, the `residual` of the Bellman equation, and whether the guess is
        `verified`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> found = sp.guess(sp.load("growth"), "A + B*log(k)")
    >>> found.verified, round(found.coefficients["B"], 4)
    (True, 0.3659)
    """
    reduced = _reduced_problem(model)
    bellman = GuessedEquation(reduced, read_form(reduced, form, coefficients))
    notes: list[str] = []
    solution, rng = _numerical(model, method, notes), np.random.default_rng(0)
    fitting = _states(reduced, _FITTED + 4 * len(bellman.jacobian), rng)
    testing = _states(reduced, _TESTED, rng)
    with np.errstate(all="ignore"):
        if reduced.setting.horizon:
            thetas, misses = _backwards(bellman, fitting, testing)
        else:
            thetas = [_stationary(bellman, fitting, solution)]
            target = bellman.applied(testing, thetas[0])[0]
            misses = _misses(bellman, testing, thetas[0], target)[None]
        period, worst = np.unravel_index(misses.argmax(), misses.shape)
        names, economy = list(bellman.form.coefficients), model.economy
        loose = undetermined(bellman.value(in_period(reduced, testing, 1), thetas[0])[1])
        curves = curves_of(bellman, thetas, solution)
    if loose.any():
        free = ", ".join(np.array(names)[loose])
        notes.append(
            Text("The equation does not determine {free}: other values give the same V.", free=free)
        )
    if misses.max() <= TOLERANCE:
        notes += disagreement(curves)
    notes += [
        Text("{s} is chosen from its list.", s=s)
        for s in reduced.discrete
        if s.name in economy.choices
    ]
    table = np.array(thetas).T if reduced.setting.horizon else thetas[0].tolist()
    return Guess(
        model=model,
        form=form.strip(),
        coefficients=dict(zip(names, table, strict=True)),
        residual=float(misses.max()),
        worst={
            state_name(s, economy): float(x[worst])
            for s, x in in_period(reduced, testing, int(period) + 1).items()
        },
        method=solution.method if solution else None,
        notes=notes,
        **curves,
    )


def _reduced_problem(model: Model) -> ReducedProblem:
    check_kind(model, Model, "guess")
    economy = model.economy
    if reason := outside_theory(model):
        raise InputError(
            f"{reason}. There is no value function to guess.",
            economy.place(),
            remedy="Use `solve`.",
        )
    if economy.endogenous != economy.choices:
        raise InputError(
            "a household's value depends on how the aggregates move, which the form does not give.",
            economy.place("equilibrium"),
            remedy="Guess for the planner's problem, or use `solve`.",
        )
    setting, spans = DiscretizedProblem(model, "guess"), {}
    for name in (name for name in economy.states if name not in model.grids):
        try:
            setting.grid(name)
        except InputError:
            spans[name] = _ANY_RANGE
    reduced = ReducedProblem(model, False, spans)
    if reduced.reduction.binding or reduced.reduction.surplus:
        raise InputError(
            "an equality cannot be solved for any choice in closed form.",
            economy.place("problem.subject_to"),
            remedy="Write it as name = expression, or as an inequality.",
        )
    if (setting.horizon or 0) > _MOST_PERIODS:
        raise InputError(
            f"guess takes a horizon of {_MOST_PERIODS:,} at most.", remedy="Shorten it."
        )
    return reduced


def _numerical(model: Model, method: str | None, notes: list[str]) -> Solution | None:
    if method in LOCAL:
        raise InputError(f"{method} gives no value function.", remedy="Use vfi or vfi-continuous.")
    if method:
        return solve(model, method)
    reasons = []
    for usual in ("vfi", "vfi-continuous"):
        try:
            with quietly():
                return solve(coarsened(model, notes) if usual == "vfi" else model, usual)
        except SaddlepathError as error:
            reasons.append(error.summary)
    notes.append(Text("There is no numerical solution to compare: {reason}.", reason=reasons[0]))
    return None


def _states(reduced: ReducedProblem, size: int, rng: np.random.Generator) -> Values:
    """Stocks from anywhere inside their ranges, and shocks from their nodes."""
    drawn = {s: rng.choice(nodes, size) for s, nodes in reduced.given.items()}
    for symbol, nodes in reduced.states.items():
        shares = (rng.permutation(size) + rng.uniform(0.1, 0.9, size)) / size
        drawn[symbol] = nodes[0] + np.ptp(nodes) * shares
    return drawn


def _misses(
    bellman: GuessedEquation, at: Values, theta: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """A state with no feasible choice counts for nothing, unless all are so."""
    misses = abs(target - bellman.value(at, theta)[0]) / sizes_of(target)
    infeasible = target == -np.inf
    return np.where(
        infeasible & ~infeasible.all(), 0.0, np.nan_to_num(misses, nan=np.inf, posinf=np.inf)
    )


def _stationary(bellman: GuessedEquation, at: Values, solution: Solution | None) -> np.ndarray:
    """The numerical value is only the start, which picks the right one of several roots."""
    target = solution.value_at(as_point(bellman.reduced, at)) if solution else None
    first = None if target is None else bellman.fitted(at, np.atleast_1d(target))
    found: list[tuple[float, np.ndarray]] = []
    for start in bellman.starts(first):
        if (theta := bellman.solved(at, start)) is not None:
            found.append((_misses(bellman, at, theta, bellman.applied(at, theta)[0]).max(), theta))
            # From the true value's own fit, no other start would do better.
            if start is first or found[-1][0] <= TOLERANCE:
                break
    if not found:
        raise _no_coefficients()
    return min(found, key=lambda pair: pair[0])[1]


def _backwards(
    bellman: GuessedEquation, fitting: Values, testing: Values
) -> tuple[list[np.ndarray], np.ndarray]:
    reduced = bellman.reduced
    thetas: list[np.ndarray] = []
    misses: list[np.ndarray] = []
    horizon, size = reduced.setting.horizon or 0, len(next(iter(fitting.values()), [0]))
    both = {s: np.concatenate([fitting[s], testing[s]]) for s in fitting}
    later = np.zeros(len(bellman.jacobian))
    with progress("Working backwards") as report:
        for period in range(horizon, 0, -1):
            target = bellman.applied(in_period(reduced, both, period), later, period == horizon)[0]
            theta = bellman.fitted(in_period(reduced, fitting, period), target[:size], later)
            if theta is None:
                raise _no_coefficients()
            tested = target[size:] if both else target
            misses.insert(0, _misses(bellman, in_period(reduced, testing, period), theta, tested))
            thetas.insert(0, later := theta)
            report(len(thetas) / horizon)
    return thetas, np.array(misses)


def _no_coefficients() -> SolutionError:
    return SolutionError(
        Text(
            "the form fails: with every set of coefficients tried, it is undefined at some state "
            "or leaves the problem with no best choice."
        ),
        remedy=Text(
            "Look for a logarithm or a power of something that is not positive on the grid."
        ),
    )
