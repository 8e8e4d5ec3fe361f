"""The Gaussian likelihood of a moving average, from the covariance matrix of all its observations.

That matrix is banded, so the time is linear in the length of the sample. With many lags this is
much quicker than the Kalman filter (Auclert, Bardóczy, Rognlie and Straub 2021).
"""

from __future__ import annotations

import math

import numpy as np

from saddlepath.numerics.kalman import SingularForecast
from saddlepath.numerics.lapack import lapack


def moving_average_densities(weights: np.ndarray, H: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The log density of each period's data, given the earlier ones. y and H are the filter's.

    `weights` is shaped (innovations, series, lags), for innovations of unit variance.
    """
    _, p, lags = weights.shape
    gains = np.fft.rfft(weights, 2 * lags)
    # covariances[i, j, k] is that of y_i(t + k) and y_j(t). It is zero at k = lags.
    covariances = np.fft.irfft(np.einsum("eiw,ejw->ijw", gains, gains.conj()))[..., : lags + 1]
    covariances[..., 0] += np.diag(H)
    covariances[..., lags] = 0.0
    period, series = np.nonzero(~np.isnan(y))
    count = len(period)
    later = np.minimum(np.arange(count)[:, None] + np.arange(min(count, p * lags)), count - 1)
    distance = np.minimum(period[later] - period[:, None], lags)
    band = covariances[series[later], series[:, None], distance].T
    root, failed = lapack.dpbtrf(band, lower=1)
    if failed or (small := root[0] ** 2 <= 1e-12 * band[0]).any():
        raise SingularForecast(series[failed - 1 if failed else small.argmax()])
    errors = lapack.dtbtrs(root, y[period, series, None], uplo="L")[0][:, 0]
    terms = -(math.log(2 * math.pi) + errors**2) / 2 - np.log(root[0])
    return np.bincount(period, terms, len(y))
