"""Responses to an output shock in a two-variable VAR, for one sample or many at once.

With w = (y, x)', output first:   w(t) = a + A₁ w(t-1) + … + Aₚ w(t-p) + u(t),   by OLS.
Σ = U'U / (n - 2p - 1) for n residuals, and the shock is the first column of its Cholesky
factor, Σ[:, 0] / √Σ[0, 0]. Bands come from resampling the residuals.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Bounds the memory of the bootstrap, in regressor entries held at once.
_BATCH = 2_000_000


def shortest_sample(lags: int) -> int:
    """The fewest periods that leave the residuals two degrees of freedom."""
    return 3 * lags + 3


def _fit(w: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients B on (w(t-p), …, w(t-1)) and residuals U, from w shaped (…, time, 2)."""
    past = sliding_window_view(w[..., :-1, :], lags, axis=-2).swapaxes(-1, -2)
    X = past.reshape(*past.shape[:-2], 2 * lags)
    X = X - X.mean(axis=-2, keepdims=True)
    Y = w[..., lags:, :] - w[..., lags:, :].mean(axis=-2, keepdims=True)
    # A model with one shock makes the regressors collinear; any solution fits as well.
    B = np.linalg.pinv(X, 1e-10) @ Y
    return B, Y - X @ B


def _run(B: np.ndarray, start: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The path that follows the p periods of `start`, with `inputs` added each period."""
    lags = start.shape[-2]
    start = np.broadcast_to(start, (*inputs.shape[:-2], lags, 2))
    w = np.concatenate([start, inputs], axis=-2)
    for t in range(lags, w.shape[-2]):
        past = w[..., t - lags : t, :].reshape(*w.shape[:-2], 1, 2 * lags)
        w[..., t, :] += (past @ B)[..., 0, :]
    return w


def _standardised(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pair in standard deviations, so that units do not decide what is collinear."""
    w = np.stack([y, x], axis=-1)
    scale = w.std(axis=-2, keepdims=True)
    scale[scale == 0] = 1.0
    return w / scale, scale


def _responses(w: np.ndarray, lags: int, periods: int) -> np.ndarray:
    B, U = _fit(w, lags)
    covariance = (U * U[..., :1]).sum(axis=-2) / (U.shape[-2] - 2 * lags - 1)
    inputs = np.zeros((*w.shape[:-2], periods, 2))
    with np.errstate(all="ignore"):
        inputs[..., 0, :] = covariance / np.sqrt(covariance[..., :1])
        return _run(B, np.zeros((lags, 2)), inputs)[..., lags:, 1]


def var_response(y: np.ndarray, x: np.ndarray, lags: int, periods: int) -> np.ndarray:
    """x's response to a one-standard-deviation shock to y. Time runs along the last axis.

    With x = y this is the response of y's own autoregression.
    """
    w, scale = _standardised(y, x)
    response = _responses(w, lags, periods) * scale[..., 1]
    if np.array_equal(x, y):
        # The second copy of y uses up no degrees of freedom.
        n = y.shape[-1] - lags
        response *= np.sqrt((n - 2 * lags - 1) / (n - lags - 1))
    return response


def bootstrap_responses(
    y: np.ndarray, x: np.ndarray, lags: int, periods: int, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """(draws, periods): responses estimated on samples rebuilt from resampled residuals."""
    w, scale = _standardised(y, x)
    w -= w.mean(axis=0)
    B, U = _fit(w, lags)
    n = len(U)
    intercept = w[lags] - U[0] - w[:lags].ravel() @ B
    # Residuals are smaller than the innovations, by the degrees of freedom that the fit used.
    own = np.array_equal(x, y)
    U = U * np.sqrt(n / (n - (1 if own else 2) * lags - 1))
    found = []
    step = max(1, _BATCH // (2 * lags * n))
    for done in range(0, draws, step):
        picks = rng.integers(n, size=(min(step, draws - done), n))
        with np.errstate(all="ignore"):
            sample = _run(B, w[:lags], U[picks] + intercept) * scale
        sample = sample[(abs(sample) < 1e100 * scale).all(axis=(1, 2))]
        found.append(var_response(sample[..., 0], sample[..., 0 if own else 1], lags, periods))
    return np.concatenate(found)
