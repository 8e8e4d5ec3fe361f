"""`path`: the exact path under perfect foresight, with the welfare gain from any changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from saddlepath.checks import check_kind
from saddlepath.errors import InputError
from saddlepath.interface import option, spelled
from saddlepath.model import Model
from saddlepath.solvers.transition.course import Course
from saddlepath.solvers.transition.path import solve_path
from saddlepath.solvers.transition.result import PathWelfare, Transition


def path(
    model: Model,
    *,
    start: Mapping[str, float] | None = None,
    periods: int | None = None,
    changes: str | Sequence[str] | None = None,
    surprise: bool = False,
    consumption: str | None = None,
) -> Transition:
    """The perfect-foresight path after changes, from a start, or of a .mod file's experiment.

    Parameters
    ----------
    model : Model
        With no `start` and no `changes`, a .mod file's own experiment is run.
    start : dict, optional
        Inherited stocks and first shocks. What it leaves out is at the steady state.
    periods : int, optional
        How many periods to report.
    changes : str or list of str, optional
        Each is NAME=VALUE@WHEN, for a parameter or a shock's innovation. WHEN is 5 for that
        period, 5:8 for those periods, or 5: for good.
    surprise : bool
        Whether each change is learned only when it starts. By default all are known in period 1.
    consumption : str, optional
        The variable of which the welfare gain is a share, if it is not called c.

    Returns
    -------
    Transition
        Every variable in levels, the steady states before and after, and the welfare gain.

    Examples
    --------
    >>> import saddlepath as sp
    >>> found = sp.path(sp.load("fiscal"), changes=["g=0.4@10:"])
    >>> print(f"{found.before['c']:.3f} {found['c'][0]:.3f} {found.steady_state['c']:.3f}")
    0.643 0.602 0.443
    """
    check_kind(model, Model, "path")
    if consumption is not None and not (changes and model.economy.problems):
        raise InputError(
            f"{option('--consumption')} is for the welfare gain, which needs a problem and "
            f"{spelled('--change', 'changes')}.",
            remedy="Remove it.",
        )

    def appraise(course: Course, baseline: Course) -> PathWelfare | str:
        from saddlepath.simulation.welfare import gain_along

        return gain_along(course, baseline, consumption)

    return solve_path(model, start, periods, changes, surprise, appraise, consumption)
