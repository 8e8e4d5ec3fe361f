"""Population moments: exact from a state space or a finite chain, and otherwise estimated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from saddlepath.data.filters import Filter
from saddlepath.data.moments import Moments, output_among, sample_moments
from saddlepath.numerics.state_space import StateSpace
from saddlepath.simulation.filtered_spectrum import FilteredSpectrum, is_neutral
from saddlepath.simulation.model_series import MAX_NUMBERS
from saddlepath.simulation.simulate import Simulation, simulate
from saddlepath.simulation.units import LEVEL, LOG, deviation_units
from saddlepath.solvers.dynamics.base import Dynamics, StationaryChain
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text, joined

_LONG = 2000
# The HP filter is two-sided only this far from a sample's ends.
_ENDS = 50
_MOST_LAGS = 4096


@dataclass(frozen=True, eq=False)
class LongRunMoments:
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


def long_run_moments(
    solution: Solution,
    dynamics: Dynamics,
    filter: Filter,
    output: str | None,
    lags: int,
    seed: int,
    levels: bool | None,
) -> LongRunMoments:
    y, space = output_among(dynamics.names, output), dynamics.state_space
    if space:
        if filter.kind == "hamilton":
            found = _estimated(solution, filter, y, lags, seed, levels)
        else:
            found = _from_spectrum(dynamics, space, filter, y, lags)
        return _with_means(found, dynamics, space)
    weights = _autocovariance_weights(filter)
    if weights is not None and (stationary := dynamics.stationary_chain(levels)):
        found = _from_chain(dynamics.names, stationary, weights, y, lags)
    else:
        found = _estimated(solution, filter, y, lags, seed, levels)
    # A non-linear rule splits no variance among shocks, but a single shock has all of it.
    if len(dynamics.shocks) == 1 and not any(p.taste for p in solution.model.economy.problems):
        return replace(found, shares=np.where(found.moments.std > 0, 1.0, np.nan)[:, None])
    return found


def _from_spectrum(
    dynamics: Dynamics, space: StateSpace, filter: Filter, y: int, lags: int
) -> LongRunMoments:
    names = dynamics.names
    variances, first, cross = FilteredSpectrum(space, filter).covariances(y, lags)
    total = variances.sum(axis=1)
    shares = variances / np.where(total > 0, total, np.nan)[:, None]
    centre = np.array([dynamics.steady_state[name] for name in names])
    units = deviation_units(names, dynamics.in_logs(None))
    return LongRunMoments(
        _standardised(names, y, total, first, cross), centre, units, True, [], shares
    )


def _with_means(found: LongRunMoments, dynamics: Dynamics, space: StateSpace) -> LongRunMoments:
    """The means in levels that a state space gives, and notes on its unit roots."""
    names, stationary, notes = dynamics.names, space.schur.stationary, list(found.notes)
    centre = np.array([dynamics.steady_state[name] for name in names])
    means = np.where(np.isnan(found.moments.std), np.nan, centre)
    blank = np.isnan(space.G).any(axis=1)
    if wandering := [names[i] for i in np.flatnonzero(~stationary & ~blank)]:
        notes.append(
            Text("Not stationary, with no unfiltered moments: {names}.", names=", ".join(wandering))
        )
    if any(np.nan_to_num(term).any() for term in space.second_order or ()):
        mean, variance = space.mean(), ((space.G @ space.state_covariance) * space.G).sum(axis=1)
        # E exp(v) = 1 + E v + ½ E v², to the second order.
        means = centre + np.where(dynamics.in_logs(None), centre * (mean + variance / 2), mean)
        linear = Text("Variances and correlations are those of the linear rule, as in Dynare.")
        notes.append(
            joined([Text("Means are to the second order."), linear if found.exact else ""])
        )
        if drifting := [names[i] for i in np.flatnonzero(np.isnan(means) & stationary)]:
            notes.append(
                Text(
                    "A unit root makes these means drift for ever: {names}.",
                    names=", ".join(drifting),
                )
            )
    return replace(found, means=means, notes=[*notes, *dynamics.notes])


def _from_chain(
    names: tuple[str, ...], stationary: StationaryChain, weights: np.ndarray, y: int, lags: int
) -> LongRunMoments:
    chain, distribution, values, logged, means, notes = stationary
    reach = max(lags, 1)
    own, cross = (
        np.array([np.convolve(row, weights, "valid") for row in rows])
        for rows in chain.autocovariances(distribution, values, y, reach + len(weights) // 2)
    )
    variances = np.where(_constant(values[distribution > 0], 0), 0.0, own[:, reach].clip(min=0))
    cross = cross[:, reach - lags : reach + lags + 1]
    moments = _standardised(names, y, variances, own[:, reach + 1], cross)
    return LongRunMoments(moments, means, deviation_units(names, logged), True, notes)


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
    lowest = np.fmin.reduce(simulation.levels, axis=(0, 2))
    return deviation_units(simulation.names, simulation.solution.dynamics.in_logs(levels, lowest))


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
    count = max(1, min(solution.dynamics.long_samples, MAX_NUMBERS // (8 * _LONG * width)))
    return simulate(solution, periods=_LONG, replications=count, seed=seed, levels=levels)


def _estimated(
    solution: Solution, filter: Filter, y: int, lags: int, seed: int, levels: bool | None
) -> LongRunMoments:
    """From long paths laid end to end, with gaps so that no correlation spans two of them."""
    simulation = long_simulation(solution, seed, levels)
    names, units = simulation.names, _units_of(simulation, levels)
    values = measured(simulation, units)
    values[:, _constant(values, (0, 2))] = 0.0
    cycles = values if is_neutral(filter) else cycles_of(values, filter)
    cycles[..., : max(_ENDS, lags)] = cycles[..., -_ENDS:] = np.nan
    pooled = cycles.swapaxes(0, 1).reshape(len(names), -1)
    moments = sample_moments(pooled, names, names[y], lags)
    note = Text(
        "Estimated from {count} simulations of {long:,} periods (seed {seed})",
        count=len(values),
        long=_LONG,
        seed=seed,
    )
    if moments.std[y] > 0 and len(values) > 1:
        error = np.nanstd(cycles[:, y], axis=-1).std(ddof=1) / moments.std[y] / len(values) ** 0.5
        note += ": " + Text(
            "the s.d. of {names} has a standard error of {error:.1%} of itself",
            names=names[y],
            error=error,
        )
    return LongRunMoments(moments, simulation.levels.mean(axis=(0, 2)), units, False, [note + "."])
