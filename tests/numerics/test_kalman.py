import numpy as np
import pytest

from saddlepath.numerics.autocovariances import moving_average_densities
from saddlepath.numerics.kalman import KalmanFilter, SingularForecast


def system(seed, n=5, shocks=3, p=2, root=0.9):
    rng = np.random.default_rng(seed)
    T = rng.standard_normal((n, n))
    T *= root / abs(np.linalg.eigvals(T)).max()
    B, Z = rng.standard_normal((n, shocks)), rng.standard_normal((p, n))
    return KalmanFilter(T, B, Z, rng.random(p) * (seed % 2), np.ones(n))


def data(seed, periods, p=2, gaps=0.0):
    rng = np.random.default_rng(100 + seed)
    return np.where(rng.random((periods, p)) < gaps, np.nan, rng.standard_normal((periods, p)))


def by_statsmodels(ours, y, blocks=None):
    from statsmodels.tsa.statespace.initialization import Initialization
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    (p, n), shocks = ours.Z.shape, ours.B.shape[1]
    peer = KalmanSmoother(p, n, shocks, tolerance=0)
    peer.bind(y.copy())
    peer["design"], peer["obs_cov"], peer["transition"] = ours.Z, np.diag(ours.H), ours.T
    peer["selection"], peer["state_cov"] = ours.B, np.eye(shocks)
    start = Initialization(n)
    for span, kind in blocks or [((0, n), "stationary")]:
        start.set(span, kind)
    peer.initialize(start)
    return peer.smooth()


def assert_agrees(ours, y, peer):
    np.testing.assert_allclose(ours.log_densities(y), peer.llf_obs, atol=1e-8)
    first, innovations = ours.smoothed(y)
    np.testing.assert_allclose(first, peer.smoothed_state[:, 0], atol=1e-7)
    np.testing.assert_allclose(innovations[1:], peer.smoothed_state_disturbance.T[:-1], atol=1e-7)
    mean, covariance = ours.next_state(y)
    np.testing.assert_allclose(mean, peer.predicted_state[:, -1], atol=1e-7)
    np.testing.assert_allclose(covariance, peer.predicted_state_cov[..., -1], atol=1e-7)


@pytest.mark.parametrize("gaps", [0.0, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_the_filter_and_smoother_agree_with_statsmodels(seed, gaps):
    ours, y = system(seed), data(seed, 60, gaps=gaps)
    assert_agrees(ours, y, by_statsmodels(ours, y))


@pytest.mark.parametrize("gaps", [0.0, 0.4])
def test_a_diffuse_start_agrees_with_statsmodels(gaps):
    # A trend with a random slope, and a cycle.
    T = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 0.6]])
    Z = np.array([[0.0, 0, 1], [2, 0, 1]])
    ours = KalmanFilter(T, np.diag([0.5, 0.1, 1.0]), Z, np.array([0.3, 0.0]), np.ones(3))
    y = data(1, 40, gaps=gaps)
    assert ours.start.unit_roots == 2
    assert_agrees(ours, y, by_statsmodels(ours, y, [((0, 2), "diffuse"), ((2, 3), "stationary")]))


@pytest.mark.parametrize("root", [0.5, 0.99, 0.99999])
@pytest.mark.parametrize("seed", range(4))
def test_the_shortcuts_change_only_the_rounding(seed, root):
    ours, y = system(seed, n=7, root=root), data(seed, 600)
    plain = ours.log_densities(y, shortcut=False)
    np.testing.assert_allclose(ours._chandrasekhar(y), plain, rtol=1e-7, atol=1e-8)
    y[300:400, 0] = y[500] = np.nan
    np.testing.assert_allclose(ours.log_densities(y), ours.log_densities(y, shortcut=False), 1e-7)


def test_a_gain_that_pauses_has_not_settled():
    # y = 0.8 y(-4) + e, whose first four variances are equal.
    T, y = np.eye(4, k=-1) + 0.8 * np.eye(4, k=3), data(0, 30, p=1)
    ours = KalmanFilter(T, np.eye(4, 1), np.eye(1, 4), np.zeros(1), np.ones(4))
    exact = -(np.log(2 * np.pi) + (y[4:, 0] - 0.8 * y[:-4, 0]) ** 2) / 2
    np.testing.assert_allclose(ours.log_densities(y)[4:], exact)
    y[-1] = np.nan
    np.testing.assert_allclose(ours.log_densities(y)[4:-1], exact[:-1])


def test_a_series_that_the_others_determine_is_named():
    with pytest.raises(SingularForecast) as caught:
        system(0, shocks=1).log_densities(data(0, 30))
    assert caught.value.series == 1


@pytest.mark.parametrize("periods", [20, 150])
def test_a_moving_average_has_the_filters_likelihood(periods):
    ours, y = system(1, root=0.6), data(1, periods, gaps=0.2)
    responses = [ours.Z @ np.linalg.matrix_power(ours.T, k) @ ours.B for k in range(60)]
    found = moving_average_densities(np.array(responses).T, ours.H, y)
    np.testing.assert_allclose(found, ours.log_densities(y), atol=1e-9)
