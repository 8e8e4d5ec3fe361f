"""Population moments: exact for a linear rule or a policy on a grid, and otherwise estimated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from saddlepath.data.filters import Filter
from saddlepath.data.moments import Moments, output_among, sample_moments
from saddlepath.simulation.local_paths import LocalMotion
from saddlepath.simulation.means import long_run_means
from saddlepath.simulation.series_tables import MAX_NUMBERS
from saddlepath.simulation.simulate import Simulation, simulate
from saddlepath.simulation.spectral import LinearProcess, is_neutral
from saddlepath.simulation.units import LEVEL, LOG, deviation_units
from saddlepath.solvers.perturbation.solution import LinearSolution, SecondOrderSolution
from saddlepath.solvers.solution import Solution

if TYPE_CHECKING:
    from saddlepath.solvers.tabulated import GlobalSolution

_LONG, _MANY = 2000, 200
# The HP filter is two-sided only this far from a sample's ends.
_ENDS = 50
_MOST_LAGS = 4096


@dataclass(frozen=True, eq=False)
class Population:
    moments: Moments
    means: np.ndarray
    units: dict[str, str]
    exact: bool
    notes: list[str] = field(default_factory=list)
    # Each shock's share of each variance.
    shares: np.ndarray | None = None


def _standardised(
    names: tuple[str, ...], y: int, variances: np.ndarray, first: np.ndarray, cross: np.ndarray
) -> Moments:
    std = np.sqrt(variances)
    spread = np.where(std > 0, std, np.nan)
    corr = np.clip(cross / (spread * spread[y])[:, None], -1, 1)
    return Moments(names, names[y], std, std / spread[y], first / spread**2, corr)


def _constant(values: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    """Where only rounding error moves, as in an identity."""
    return np.ptp(values, axis) <= 1e-11 * np.maximum(abs(values).max(axis), 1.0)


def of_local(
    solution: LinearSolution, filter: Filter, output: str | None, lags: int, seed: int
) -> Population:
    motion, process = LocalMotion(solution), LinearProcess(solution)
    names, y, notes = motion.names, output_among(motion.names, output), []
    if exact := filter.kind != "hamilton":
        variances, first, cross = process.covariances(filter, y, lags)
        total = variances.sum(axis=1)
        moments = _standardised(names, y, total, first, cross)
        shares = variances / np.where(total > 0, total, np.nan)[:, None]
    else:
        estimate = estimated(solution, filter, output, lags, seed, None)
        moments, shares, notes = estimate.moments, None, estimate.notes
    means = np.where(np.isnan(moments.std), np.nan, motion.centre)
    blank = np.isnan(motion.G).any(axis=1)
    if wandering := [names[i] for i in np.flatnonzero(~process.stationary & ~blank)]:
        notes.append(f"Not stationary, with no unfiltered moments: {', '.join(wandering)}.")
    curved = any(np.nan_to_num(part).any() for pair in motion.curvature for part in pair)
    if isinstance(solution, SecondOrderSolution) and curved:
        means = long_run_means(solution, process)
        notes.append(
            "Means are to the second order."
            + " Variances and correlations are those of the linear rule, as in Dynare." * exact
        )
        if drifting := [names[i] for i in np.flatnonzero(np.isnan(means) & process.stationary)]:
            notes.append(f"A unit root makes these means drift for ever: {', '.join(drifting)}.")
    return Population(moments, means, motion.units, exact, [*notes, *solution.notes], shares)


def of_global(
    solution: GlobalSolution,
    filter: Filter,
    output: str | None,
    lags: int,
    seed: int,
    levels: bool | None,
) -> Population:
    from saddlepath.simulation.chain import Lattice
    from saddlepath.simulation.global_paths import GlobalMotion

    motion = GlobalMotion(solution)
    y, weights = output_among(motion.names, output), _autocovariance_weights(filter)
    if weights is None or motion.backward or not motion.tabulated:
        return estimated(solution, filter, output, lags, seed, levels)
    lattice = Lattice(motion)
    distribution = lattice.distribution({})
    support = distribution > 1e-13
    distribution = distribution * support / distribution[support].sum()
    values, logged = lattice.measured(support, levels)
    reach = max(lags, 1)
    own, cross = (
        np.array([np.convolve(row, weights, "valid") for row in rows])
        for rows in lattice.autocovariances(distribution, values, y, reach + len(weights) // 2)
    )
    variances = np.where(_constant(values[support], 0), 0.0, own[:, reach].clip(min=0))
    cross = cross[:, reach - lags : reach + lags + 1]
    moments = _standardised(motion.names, y, variances, own[:, reach + 1], cross)
    means = lattice.values[:, support] @ distribution[support]
    means[abs(means) < 1e-12 * abs(lattice.values[:, support]).max(axis=1)] = 0.0
    notes = ["From the long-run distribution on the grid."]
    if not motion.alike:
        notes.append("These are one household's moments. Aggregates stand still: see --output.")
    return Population(moments, means, deviation_units(motion.names, logged.tolist()), True, notes)


def _autocovariance_weights(filter: Filter) -> np.ndarray | None:
    """What a filter convolves autocovariances with, unless it has no such weights, or too many."""
    if is_neutral(filter):
        return np.ones(1)
    gain = filter.squared_gain(np.linspace(0, np.pi, 2 * _MOST_LAGS + 1))
    if gain is None:
        return None
    half = np.fft.irfft(gain)[: 2 * _MOST_LAGS]
    last = np.flatnonzero(abs(half) > 1e-13).max(initial=0)
    return np.concatenate([half[last:0:-1], half[: last + 1]]) if last < _MOST_LAGS else None


def _units_of(simulation: Simulation, levels: bool | None) -> dict[str, str]:
    """The units for moments. With no steady state, what stays positive is in logs."""
    if LEVEL not in simulation.units.values():
        return dict(simulation.units)
    solution = simulation.solution
    logged = np.array([name not in solution.shocks for name in simulation.names])
    logged &= np.fmin.reduce(simulation.levels, axis=(0, 2)) > 0
    logged &= not (levels or isinstance(solution, LinearSolution))
    return deviation_units(simulation.names, logged.tolist())


def measured(simulation: Simulation, units: Mapping[str, str]) -> np.ndarray:
    """The paths in the given units, up to a constant."""
    if units == simulation.units:
        return simulation.values.copy()
    logged = np.array([[units[name] == LOG] for name in simulation.names])
    with np.errstate(all="ignore"):
        return np.where(logged, np.log(simulation.levels), simulation.levels)


def cycles_of(values: np.ndarray, filter: Filter) -> np.ndarray:
    """A series that is not finite throughout has no cycle."""
    whole = np.isfinite(values).all(axis=(0, 2))[:, None]
    return np.where(whole, filter.apply(np.where(whole, values, 0.0)), np.nan)


def long_simulation(solution: Solution, seed: int, levels: bool | None) -> Simulation:
    width = len(solution.model.economy.reported) + len(solution.shocks)
    count = max(1, min(_MANY, MAX_NUMBERS // (8 * _LONG * width)))
    return simulate(solution, periods=_LONG, replications=count, seed=seed, levels=levels)


def estimated(
    solution: Solution,
    filter: Filter,
    output: str | None,
    lags: int,
    seed: int,
    levels: bool | None,
) -> Population:
    """From long paths laid end to end, with gaps so that no correlation spans two of them."""
    simulation = long_simulation(solution, seed, levels)
    names, units = simulation.names, _units_of(simulation, levels)
    values = measured(simulation, units)
    values[:, _constant(values, (0, 2))] = 0.0
    cycles = values if is_neutral(filter) else cycles_of(values, filter)
    cycles[..., : max(_ENDS, lags)] = cycles[..., -_ENDS:] = np.nan
    pooled = cycles.swapaxes(0, 1).reshape(len(names), -1)
    y = output_among(names, output)
    moments = sample_moments(pooled, names, names[y], lags)
    note = f"Estimated from {len(values)} simulations of {_LONG:,} periods (seed {seed})"
    if moments.std[y] > 0 and len(values) > 1:
        error = np.nanstd(cycles[:, y], axis=-1).std(ddof=1) / moments.std[y] / len(values) ** 0.5
        note += f": the s.d. of {names[y]} has a standard error of {error:.1%} of itself"
    return Population(moments, simulation.levels.mean(axis=(0, 2)), units, False, [f"{note}."])
