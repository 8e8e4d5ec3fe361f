import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

from saddlepath.numerics.lyapunov import solve_lyapunov
from saddlepath.numerics.state_space import SecondOrderTerms, StateSpace


def space(T, B, G, second_order=None):
    T, B, G = (np.array(x, dtype=float) for x in (T, B, G))
    return StateSpace(T, B, G, np.ones(len(T)), np.ones(len(G)), second_order)


def test_lyapunov_agrees_with_scipy():
    T, B = np.random.default_rng(0).normal(size=(2, 6, 6))
    T *= 0.99 / abs(np.linalg.eigvals(T)).max()
    V, growth = solve_lyapunov(T, B @ B.T, np.ones(6), 0.99)
    np.testing.assert_allclose(V, solve_discrete_lyapunov(T, B @ B.T), rtol=1e-9)
    assert abs(growth).max() < 1e-20


def test_the_variance_of_a_random_walk_grows_by_that_of_its_innovation():
    V, growth = solve_lyapunov(np.diag([1, 0.5]), np.diag([4, 3.0]), np.ones(2), 0.5)
    assert V[1, 1] == pytest.approx(4)
    np.testing.assert_allclose(growth, np.diag([4, 0]), atol=1e-14)


def test_an_autoregression():
    found, omega = space([[0.9]], [[2]], [[3]]), np.array([0, 1.0])
    np.testing.assert_allclose(found.responses(np.zeros(1), 5)[0, 0], 6 * 0.9 ** np.arange(5))
    np.testing.assert_allclose(
        found.schur.transfer(omega).ravel(), 6 / (1 - 0.9 / np.exp(1j * omega))
    )
    paths = found.sample(np.ones(1), np.array([True]), 0, 2, 4, np.random.default_rng(1))
    innovations = np.random.default_rng(1).standard_normal((2, 4))[1]
    np.testing.assert_allclose(paths[:, 0].T, [[3] * 4, 2.7 + 6 * innovations])


def test_the_change_in_a_random_walk_is_stationary():
    found = space([[1, 0], [1, 0]], [[1], [0]], [[1, 0], [1, -1]])
    assert list(found.schur.stationary) == [False, True] and found.schur.has_moments(1).all()
    np.testing.assert_array_equal(found.mean(), [np.nan, 0])


def test_the_mean_of_a_pruned_quadratic_law():
    """s' = 0.6 s + s² + 0.1 + 0.4 ε, and v = s + 2 s²."""
    one = np.ones((1, 1, 1))
    found = space([[0.6]], [[0.4]], [[1]], SecondOrderTerms(2 * one, np.array([0.2]), 4 * one, 0))
    mean = (0.25 + 0.1) / 0.4 + 2 * 0.25
    assert found.mean()[0] == pytest.approx(mean)
    paths = found.sample(np.zeros(1), np.array([False]), 30, 50, 4000, np.random.default_rng(0))
    assert paths.mean() == pytest.approx(mean, rel=0.02)
