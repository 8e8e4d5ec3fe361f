"""Business-cycle moments of any solution."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from saddlepath.checks import check_count, check_seed
from saddlepath.data.filters import Filter
from saddlepath.data.moments import sample_moments
from saddlepath.errors import InputError
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.simulation.long_run_moments import (
    LongRunMoments,
    cycles_of,
    long_run_moments,
    measured,
)
from saddlepath.simulation.model_moments import ModelMoments, SmallSample
from saddlepath.simulation.profiles import Profiles, profiles_of
from saddlepath.simulation.simulate import MAX_PERIODS, MAX_REPLICATIONS, Simulation, simulate
from saddlepath.simulation.solution_choice import require_shocks, solution_for
from saddlepath.solvers.dynamics.base import Start, ends
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text

_MAX_LAGS, _MAX_HORIZON = 500, 10_000
_SAMPLES, _LIVES = 500, 10_000


def filter_for(
    economy: Economy,
    kind: str | None = None,
    smoothing: float | None = None,
    band: tuple[float, float] | None = None,
) -> Filter:
    """The user's filter, or else the file's, or else HP with the frequency's usual λ."""
    own = economy.defaults.get("hp_lambda")
    if kind is None:
        unfiltered = "hp_lambda" in economy.defaults and not own and smoothing is None
        kind = "none" if unfiltered else "hp"
    if kind.lower() == "hp" and smoothing is None:
        smoothing = own or None
    return Filter.named(kind, economy.frequency, smoothing=smoothing, band=band)


def check_sampling(
    lags: int, seed: int, length: int | None, replications: int | None, shortest: int = 1
) -> None:
    check_count(lags, "--lags", 0, _MAX_LAGS)
    check_seed(seed)
    if length is not None:
        check_count(length, "--length", shortest, MAX_PERIODS)
    if replications is not None:
        check_count(replications, "--replications", 2, MAX_REPLICATIONS)


def moments(
    subject: Model | Solution,
    *,
    filter: str | None = None,
    smoothing: float | None = None,
    band: tuple[float, float] | None = None,
    output: str | None = None,
    lags: int = 1,
    length: int | None = None,
    replications: int | None = None,
    seed: int = 0,
    spectrum: bool = False,
    horizons: Iterable[int] | None = None,
    start: Start | None = None,
    method: str | None = None,
    levels: bool | None = None,
) -> ModelMoments | Profiles:
    """Compute a model's business-cycle moments.

    Parameters
    ----------
    subject : Model or Solution
        A solution is used as it is. A model is solved first.
    filter : str, optional
        "hp" (the default), "bk", "hamilton", "diff" or "none".
    smoothing : float, optional
        The HP filter's λ. By default 100, 1600 or 129600, by the frequency.
    band : (float, float), optional
        The shortest and the longest cycle that "bk" keeps, in periods.
    output : str, optional
        The series that the others are compared with. By default y or Y, or else the first.
    lags : int
        How many leads and lags to correlate with output.
    length : int, optional
        Also take moments over samples of this many periods.
    replications : int, optional
        How many such samples (500), or how many paths of a problem that ends (10,000).
    seed : int
        The same seed gives the same random draws.
    spectrum : bool
        Add the spectral density to the tables and to `to_dict()`.
    horizons : list of int, optional
        Add each shock's share of the variance of forecasts so many periods ahead.
    start : dict, optional
        For a problem that ends, the first period's stocks and shocks.
    method : str, optional
        How to solve a model, as in `solve`. By default `linear`, where a linear rule can
        describe the model.
    levels : bool, optional
        True takes no logs. False takes logs of the variables with a positive steady state. The
        default is False, but True for a .mod file without `loglinear`.

    Returns
    -------
    ModelMoments or Profiles
        `mean`, `std`, `corr` and `variance_decomposition`, each by name. A problem with a
        horizon or a stop gives `Profiles`: `mean`, `std` and `active`, by period.

    Examples
    --------
    >>> import saddlepath as sp
    >>> found = sp.moments(sp.load("hansen"))
    >>> round(found.std["y"], 3)
    0.018
    """
    check_sampling(lags, seed, length, replications)
    solution = solution_for(subject, method, levels)
    economy = solution.model.economy
    chosen = filter_for(economy, filter, smoothing, band)
    ahead = _horizons(horizons, solution)
    if ends(economy):
        if filter not in (None, "none") or smoothing is not None or spectrum:
            raise InputError(
                "a problem that ends has profiles by period, and nothing to filter.",
                remedy="Remove the filter.",
            )
        count = replications or (_LIVES if solution.shocks else 1)
        paths = simulate(solution, periods=length, replications=count, seed=seed, start=start)
        return profiles_of(paths)
    require_shocks(solution, "moments")
    if start:
        raise InputError(
            "long-run moments do not depend on a start.",
            remedy=f"Remove {option('--from')}, or use `simulate`.",
        )
    if replications and not length:
        raise InputError(
            f"{option('--replications')} counts samples of a given {option('--length')}.",
            remedy=f"Add, say, {option('--length', 115)}.",
        )
    dynamics = solution.dynamics
    levels = levels if dynamics.levels is None else dynamics.levels
    found = long_run_moments(solution, dynamics, chosen, output, lags, seed, levels)
    small_sample = None
    if length:
        count = replications or _SAMPLES
        paths = simulate(solution, periods=length, replications=count, seed=seed, levels=levels)
        small_sample = _small_sample(paths, found, chosen, lags)
    return ModelMoments(
        solution=solution,
        names=found.moments.names,
        units=found.units,
        percent=not levels,
        steady_state=dynamics.steady_state,
        notes=[*found.notes, *_output_note(found.moments.output, output)],
        shocks=dynamics.shocks,
        filter=chosen,
        population=found.moments,
        exact=found.exact,
        means=found.means,
        shares=found.shares,
        horizons=ahead,
        small_sample=small_sample,
        seed=seed,
        _with_spectrum=spectrum,
    )


def _horizons(wanted: Iterable[int] | None, solution: Solution) -> tuple[int, ...]:
    """The user's, or else the file's."""
    economy = solution.model.economy
    linear = not ends(economy) and solution.dynamics.state_space is not None
    if wanted is None:
        wanted = economy.defaults.get("horizons", ()) if linear else ()
    horizons = [*wanted] if isinstance(wanted, Iterable) else [wanted]
    for horizon in horizons:
        check_count(horizon, "--horizons", 1, _MAX_HORIZON)
    if horizons and not linear:
        raise InputError(
            f"a variance decomposition needs a linear rule, and {solution.method} gives none.",
            remedy=f"Use {option('--method', 'linear')}, or remove {option('--horizons')}.",
        )
    return tuple(sorted({*map(int, horizons)}))


def _output_note(taken: str, asked: str | None) -> list[str]:
    if asked or taken in ("y", "Y"):
        return []
    return [
        Text(
            "No variable is called y, so {taken} stands for output (see {output_option}).",
            taken=taken,
            output_option=option("--output"),
        )
    ]


def _small_sample(
    paths: Simulation, found: LongRunMoments, filter: Filter, lags: int
) -> SmallSample:
    """In the population's units, which a short sample might not have chosen."""
    values = measured(paths, found.units)
    # What rounding leaves of a constant has no correlations.
    values[:, found.moments.std == 0] = 0.0
    each = sample_moments(cycles_of(values, filter), paths.names, found.moments.output, lags)
    mean = each.across(lambda moment: np.ma.masked_invalid(moment).mean(axis=0).filled(np.nan))
    spread = each.across(lambda m: np.ma.masked_invalid(m).std(axis=0, ddof=1).filled(np.nan))
    return SmallSample(len(paths.periods), len(values), mean, spread)
