"""Which solution an analysis works on, given a model or a solution."""

from __future__ import annotations

from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import obstacle
from saddlepath.solvers.methods import LOCAL, default_method, local_method, solve
from saddlepath.solvers.perturbation.applicability import NotLocal, global_method
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.text import Text


def model_of(subject: Model | Solution, method: str | None = None) -> Model:
    """A solution is refused if it is by another method than the one that is wanted."""
    if isinstance(subject, Model):
        return subject
    if not isinstance(subject, Solution):
        raise InputError(
            "give a Model or a Solution.", remedy="Get one from sp.load(…) or sp.solve(…)."
        )
    if method not in (None, subject.method):
        raise InputError(
            f"this is a solution by {subject.method}.", remedy=f"For {method}, give a model."
        )
    return subject.model


def solution_for(
    subject: Model | Solution, method: str | None = None, levels: bool | None = None
) -> Solution:
    """A model is solved locally where it allows that, and otherwise by a global method."""
    model_of(subject, method)
    if isinstance(subject, Model):
        return solve(subject, method, levels=levels) if method else _by_default(subject, levels)
    if levels is not None and subject.dynamics.levels not in (None, levels):
        return solve(subject.model, subject.method, levels=levels)
    return subject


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
        reason = error.summary
    warn(
        Text(
            "linear does not apply ({reason}), so {fallback} is used.",
            reason=reason,
            fallback=fallback,
        )
    )
    return solve(model, fallback)


def _unsettled(model: Model) -> bool:
    """Whether the model has grids that a global method could use, but no steady state."""
    try:
        steady_state(model)
    except SolutionError:
        return not model.targets and all(x in model.grids for x in model.economy.states)
    return False


def require_shocks(solution: Solution, wanted: str) -> None:
    dynamics = solution.dynamics
    if not dynamics.shocks:
        raise InputError(
            f"the model has no shocks, so it has no {wanted}.",
            solution.model.economy.place(),
            remedy="Add one, or follow its transition with `path` or `simulate`, and "
            f"{option('--from')}.",
        )
    if dynamics.state_space and not dynamics.state_space.B.any():
        warn(
            Text("no shock has any variance, so nothing moves."),
            solution.model.economy.place(),
            remedy=Text("Give a shock a positive standard deviation."),
        )
