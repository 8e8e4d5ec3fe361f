"""Kernels for the Kalman filter and smoother. kalman.py states the model and calls them.

Each filter gives the log density of every period, and returns -1, or else the index of the
observation (period times series, plus series) whose variance was not positive.
"""

import math
from typing import NamedTuple

from saddlepath.compiler.kernel import inline, kernel
from saddlepath.compiler.kinds import Matrix, Vector

LONG_LOOPS = True
# The gain has settled when the state's covariance changes by less than this share of its start.
SETTLED = 1e-15
# The columns of `Updates.errors`.
ERROR, VARIANCE, DIFFUSE_VARIANCE = 0, 1, 2
_LOG_2PI = math.log(2 * math.pi)


class FilterModel(NamedTuple):
    T: Matrix
    # B B'.
    Q: Matrix
    Z: Matrix
    # The variances of the measurement errors.
    H: Vector
    # For each series, the variance and the diffuse variance that count as zero.
    floors: Vector
    diffuse_floors: Vector


class FilterState(NamedTuple):
    """The state's mean and covariance before a period's data. They are updated in place."""

    a: Vector
    P: Matrix
    P_diffuse: Matrix
    # The diagonal of the first P.
    scales: Vector
    before: Matrix
    scratch: Matrix


class Updates(NamedTuple):
    """A row for each series: of every period, for the smoother, or else of the last one."""

    # P Z' and its diffuse counterpart.
    gains: Matrix
    diffuse_gains: Matrix
    errors: Matrix


@inline
def _add(target: Vector, weight: float, source: Vector) -> None:
    for k in range(len(target)):
        target[k] += weight * source[k]


@inline
def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


def _combine(target: Vector, weights: Vector, rows: Matrix) -> None:
    """target = weights' rows."""
    for k in range(len(target)):
        target[k] = 0.0
    for j in range(len(rows)):
        if weights[j] != 0.0:
            _add(target, weights[j], rows[j])


def _transform(P: Matrix, T: Matrix, scratch: Matrix) -> None:
    """P becomes T P T', and is exactly symmetric."""
    n = len(P)
    for i in range(n):
        _combine(scratch[i], T[i], P)
    for i in range(n):
        for j in range(i):
            scratch[i, j], scratch[j, i] = scratch[j, i], scratch[i, j]
    for i in range(n):
        _combine(P[i], T[i], scratch)
    for i in range(n):
        for j in range(i):
            P[j, i] = P[i, j]


def _predict_covariance(model: FilterModel, state: FilterState) -> bool:
    """Moves P to the next period, and says whether it is as it was a period ago."""
    P, before, settled = state.P, state.before, True
    _transform(P, model.T, state.scratch)
    for i in range(len(P)):
        _add(P[i], 1.0, model.Q[i])
        for j in range(i + 1):
            if (P[i, j] - before[i, j]) ** 2 > SETTLED**2 * state.scales[i] * state.scales[j]:
                settled = False
            before[i, j] = P[i, j]
    return settled


def _diffuse_update(state: FilterState, K: Vector, K_diffuse: Vector, errors: Vector) -> None:
    F, F_diffuse = errors[VARIANCE], errors[DIFFUSE_VARIANCE]
    _add(state.a, errors[ERROR] / F_diffuse, K_diffuse)
    for k in range(len(K)):
        weight = K_diffuse[k] / F_diffuse
        _add(state.P[k], (weight * F - K[k]) / F_diffuse, K_diffuse)
        _add(state.P[k], -weight, K)
        _add(state.P_diffuse[k], -weight, K_diffuse)


@kernel
def sequential_filter(
    model: FilterModel,
    state: FilterState,
    updates: Updates,
    y: Matrix,
    diffuse: int,
    shortcut: bool,
    densities: Vector,
) -> int:
    """Takes one series at a time (Koopman and Durbin 2000), with `diffuse` unknown directions.

    With `shortcut`, a gain that has settled is used again while the same series are missing.
    """
    (periods, p), n = y.shape, len(state.a)
    stride, settled, repeats = p if len(updates.errors) > p else 0, False, False
    for t in range(periods):
        repeats = t > 0
        for i in range(p):
            repeats = repeats and math.isnan(y[t, i]) == math.isnan(y[t - 1, i])
        settled, ordinary, densities[t] = settled and repeats, diffuse == 0, 0.0
        for i in range(p):
            if math.isnan(y[t, i]):
                continue
            row, Z = t * stride + i, model.Z[i]
            K, errors = updates.gains[row], updates.errors[row]
            error = errors[ERROR] = y[t, i] - _dot(Z, state.a)
            if not settled:
                _combine(K, Z, state.P)
                errors[VARIANCE] = _dot(Z, K) + model.H[i]
                if diffuse:
                    K_diffuse = updates.diffuse_gains[row]
                    _combine(K_diffuse, Z, state.P_diffuse)
                    if _dot(Z, K_diffuse) > model.diffuse_floors[i]:
                        errors[DIFFUSE_VARIANCE] = _dot(Z, K_diffuse)
                        _diffuse_update(state, K, K_diffuse, errors)
                        densities[t] -= (_LOG_2PI + math.log(errors[DIFFUSE_VARIANCE])) / 2
                        diffuse -= 1
                        continue
                if not errors[VARIANCE] > model.floors[i]:
                    return t * p + i
                for k in range(n):
                    _add(state.P[k], -K[k] / errors[VARIANCE], K)
            F = errors[VARIANCE]
            _add(state.a, error / F, K)
            densities[t] -= (_LOG_2PI + math.log(F) + error * error / F) / 2
        ahead = state.scratch[0]
        for k in range(n):
            ahead[k] = _dot(model.T[k], state.a)
        for k in range(n):
            state.a[k] = ahead[k]
        if not settled:
            settled = _predict_covariance(model, state) and shortcut and ordinary
        if diffuse:
            _transform(state.P_diffuse, model.T, state.scratch)
    return -1


@kernel
def backward_pass(model: FilterModel, updates: Updates, y: Matrix, r: Matrix, work: Matrix) -> None:
    """Fills row t of `r`, with which the smoothed state is a + P r + P_diffuse r_diffuse.

    `work` has three rows of zeros. The second ends as r_diffuse of the first period.
    """
    (periods, p), now, now_diffuse = y.shape, work[0], work[1]
    for t in range(periods - 1, -1, -1):
        for j in range(2):
            _combine(work[2], work[j], model.T)
            for k in range(len(now)):
                work[j, k] = work[2, k]
        for i in range(p - 1, -1, -1):
            if math.isnan(y[t, i]):
                continue
            K, errors, Z = updates.gains[t * p + i], updates.errors[t * p + i], model.Z[i]
            surprise, F_diffuse = errors[ERROR] - _dot(K, now), errors[DIFFUSE_VARIANCE]
            if F_diffuse > 0.0:
                K_diffuse = updates.diffuse_gains[t * p + i]
                share = _dot(K_diffuse, now) / F_diffuse
                surprise += share * errors[VARIANCE] - _dot(K_diffuse, now_diffuse)
                _add(now_diffuse, surprise / F_diffuse, Z)
                _add(now, -share, Z)
            else:
                _add(now, surprise / errors[VARIANCE], Z)
        for k in range(len(now)):
            r[t, k] = now[k]


@inline
def _advance(row: Vector, p: int, M: Matrix, result: Vector) -> None:
    """From (·, s) to (Z s, T s). Four rows of M at a time save loads and stores."""
    for k in range(len(result)):
        result[k] = 0.0
    for j in range(0, len(M), 4):
        a, b, c, d = row[p + j], row[p + j + 1], row[p + j + 2], row[p + j + 3]
        if a != 0.0 or b != 0.0 or c != 0.0 or d != 0.0:
            A, B, C, D = M[j], M[j + 1], M[j + 2], M[j + 3]
            for k in range(len(result)):
                result[k] += (a * A[k] + b * B[k]) + (c * C[k] + d * D[k])
    for k in range(len(result)):
        row[k] = result[k]


@kernel
def chandrasekhar_filter(
    M: Matrix, gain: Matrix, work: Matrix, floors: Vector, y: Matrix, densities: Vector
) -> int:
    """For complete data from the stationary start, in the square-root form of Morf and Kailath.

    P falls by L L' in each period, where L has a column for each series, so P is never formed.
    Each row of the arrays has the series and then the states. M is (Z; T)', with a multiple of
    four rows. `gain` is (F^½; T P Z' F^-½')'. `work` holds L', then the mean, then a spare row.
    `floors` has the least variance of each series, and each state's negligible change of variance.
    """
    (periods, p), settled = y.shape, False
    mean, spare, constant = work[p], work[p + 1], 0.0
    for t in range(periods):
        if not settled:
            constant = p * _LOG_2PI / 2
            for i in range(p):
                constant += math.log(gain[i, i])
        densities[t] = -constant
        for i in range(p):
            error = (y[t, i] - mean[i]) / gain[i, i]
            _add(mean, error, gain[i])
            densities[t] -= error * error / 2
        _advance(mean, p, M, spare)
        if settled:
            continue
        settled = True
        for j in range(p):
            for k in range(p, len(floors)):
                if work[j, k] ** 2 > floors[k]:
                    settled = False
                    break
        if settled:
            continue
        for j in range(p):
            _advance(work[j], p, M, spare)
        # Hyperbolic rotations take L L' from the gain, and leave the next L.
        for i in range(p):
            for j in range(p):
                G, L = gain[i], work[j]
                ratio = L[i] / G[i]
                if not (1 - ratio * ratio) * G[i] ** 2 > floors[i]:
                    return t * p + i
                shrink = math.sqrt(1 - ratio * ratio)
                stretch = 1 / shrink
                for k in range(len(G)):
                    rotated = (G[k] - ratio * L[k]) * stretch
                    G[k], L[k] = rotated, shrink * L[k] - ratio * rotated
    return -1
