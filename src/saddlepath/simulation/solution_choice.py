"""Which solution an analysis works on, given a model or a solution."""

from __future__ import annotations

from typing import TYPE_CHECKING

from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import NotLocal, obstacle
from saddlepath.solvers.methods import EXTENDED_PATH, LOCAL, default_method, local_method, solve
from saddlepath.solvers.perturbation.applicability import global_method, hidden_by_linearizing
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.solvers.equilibrium.population import StationarySolution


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
    """A model is solved locally, unless that is impossible or would hide part of its problem."""
    model_of(subject, method)
    if isinstance(subject, Model) and method == EXTENDED_PATH:
        from saddlepath.solvers.transition.extended_path import extended_path

        return extended_path(subject, levels)
    if isinstance(subject, Model):
        solution = solve(subject, method, levels=levels) if method else _by_default(subject, levels)
        warn_if_hidden(solution)
        return solution
    if levels is not None and subject.dynamics.levels not in (None, levels):
        return solve(subject.model, subject.method, levels=levels)
    return subject


def needs_global_method(model: Model) -> bool:
    """Whether `solve` uses the grid, and a local method would hide part of the problem."""
    return default_method(model) not in LOCAL and hidden_by_linearizing(model) is not None


def warn_if_hidden(solution: Solution) -> None:
    if solution.method in LOCAL and (feature := hidden_by_linearizing(solution.model)):
        usual = default_method(solution.model)
        better = global_method(solution.model.economy) if usual in LOCAL else usual
        warn(
            Text(
                "{method} looks only at the steady state, and {feature}. Its results may be far "
                "from the model's.",
                method=solution.method,
                feature=feature,
            ),
            solution.model.economy.place("problem"),
            remedy=Text("Use {method_option}.", method_option=option("--method", better)),
        )


def _by_default(model: Model, levels: bool | None) -> Solution:
    economy, usual = model.economy, default_method(model)
    fallback = global_method(economy) if usual in LOCAL else usual
    if obstacle(economy) or needs_global_method(model):
        return solve(model, fallback, levels=levels)
    try:
        return solve(model, local_method(model), levels=levels)
    except (NotLocal, SolutionError) as error:
        # An indeterminate or explosive model is to be mended, not solved in another way.
        gridded = len(economy.problems) == 1 and not economy.planner
        if not (gridded and (isinstance(error, NotLocal) or _unsettled(model))):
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


def point_to_path(subject: Model | Solution, wanted: str, start: object = None) -> None:
    """A .mod file that is written for an experiment has its answer in `path`."""
    if not isinstance(subject, Model) or not subject.economy.is_for_paths:
        return
    economy, remedy = subject.economy, "Use `path` to run it."
    if not start and not any(z.ar1(subject.parameters).sigma for z in economy.shocks.values()):
        cause = (
            f"this file states an experiment, and no shock has a variance, so it has no {wanted}."
        )
        raise InputError(cause, economy.place(), remedy=remedy)
    warn(f"this file states an experiment, which {wanted} ignore.", economy.place(), remedy=remedy)


def stationary_equilibrium(subject: Model | Solution, wanted: str) -> StationarySolution:
    """For an analysis of households that differ."""
    economy = model_of(subject).economy
    if not economy.heterogeneous:
        raise InputError(
            f"{wanted} needs an equilibrium of households that differ.",
            economy.place(),
            remedy="Give the model aggregates and an idiosyncratic shock, as in `saddlepath "
            "examples krusell_smith`.",
        )
    return solution_for(subject)  # type: ignore[return-value]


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
