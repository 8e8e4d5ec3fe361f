"""Which solution an analysis works on, and the checks that its options share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from saddlepath.errors import InputError, SolutionError, first_sentence, warn
from saddlepath.expressions.spelling import canonical
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import obstacle
from saddlepath.solvers.methods import LOCAL, default_method, local_method, solve
from saddlepath.solvers.perturbation.applicability import NotLocal, global_method
from saddlepath.solvers.perturbation.solution import LinearSolution
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.steady_state.state import steady_state

if TYPE_CHECKING:
    from saddlepath.solvers.tabulated import GlobalSolution

Start = Mapping[str, float] | None


def model_of(subject: Model | Solution, method: str | None = None) -> Model:
    """A solution is refused if it is by another method than the one that is wanted."""
    if isinstance(subject, Model):
        return subject
    if not isinstance(subject, Solution):
        raise InputError("give a Model or a Solution. Get one from sp.load(…) or sp.solve(…).")
    if method not in (None, subject.method):
        raise InputError(f"this is a solution by {subject.method}. For {method}, give a model.")
    return subject.model


def ends(economy: Economy) -> bool:
    """Whether every path has an end, so that there is no long run."""
    problem = economy.problem
    return bool(problem and (problem.stop or problem.horizon is not None))


def solution_for(
    subject: Model | Solution, method: str | None = None, levels: bool | None = None
) -> LinearSolution | GlobalSolution:
    """A model is solved locally where it allows that, and otherwise by a global method."""
    model_of(subject, method)
    if isinstance(subject, Solution):
        if isinstance(subject, LinearSolution) and levels not in (None, subject.levels):
            subject = solve(subject.model, subject.method, levels=levels)
    elif method:
        subject = solve(subject, method, levels=levels)
    else:
        subject = _by_default(subject, levels)
    return subject  # type: ignore[return-value]


def _by_default(model: Model, levels: bool | None) -> Solution:
    economy, usual = model.economy, default_method(model)
    fallback = global_method(economy) if usual in LOCAL else usual
    if obstacle(economy):
        return solve(model, fallback)
    try:
        return solve(model, local_method(model), levels=levels)
    except (NotLocal, SolutionError) as error:
        # An indeterminate or explosive model is to be mended, not solved in another way.
        if not (economy.problem and (isinstance(error, NotLocal) or _unsettled(model))):
            raise
        reason = first_sentence(error)
    warn(f"linear does not apply ({reason}), so {fallback} is used.")
    return solve(model, fallback)


def _unsettled(model: Model) -> bool:
    """Whether the model has grids that a global method could use, but no steady state."""
    try:
        steady_state(model)
    except SolutionError:
        return not model.targets and all(x in model.grids for x in model.economy.states)
    return False


def require_shocks(solution: Solution, wanted: str) -> None:
    if not solution.shocks:
        raise InputError(
            f"the model has no shocks, so it has no {wanted}. Add one, or follow its transition "
            "with `path` or `simulate`, and --from.",
            solution.model.economy.place(),
        )
    if isinstance(solution, LinearSolution) and not solution.covariance.any():
        warn("no shock has any variance, so nothing moves.", solution.model.economy.place())


def checked_start(solution: Solution, start: Start, usual: Mapping[str, float]) -> dict[str, float]:
    """The user's start under the solution's own names. `usual` is a valid point to fill it."""
    if not start:
        return {}
    if not isinstance(start, Mapping):
        raise InputError('start takes a dict of states and shocks, such as {"k": 0.1}.')
    given = {}
    for name, level in start.items():
        name = canonical(str(name))
        given[name if name in usual else name.removesuffix("(-1)")] = level
    point = solution.at(**{**usual, **given}).state
    return {name: point[name] for name in given}
