import numpy as np
import pytest

from saddlepath.numerics.lottery import LotteryChain, lottery_matrix
from saddlepath.numerics.markov import AR1, Chain, rouwenhorst


def test_a_lottery_keeps_the_mean_and_stops_at_the_ends():
    x, y = np.array([0, 1, 4.0]), np.array([2, -1.0])
    targets = [np.array([0.3, 2.5, 9]), np.array([0, 2, -1.0])]
    matrix = lottery_matrix([x, y], targets, np.array([0, 1, 3]), 4)
    np.testing.assert_allclose(matrix.sum(axis=1), [1, 1, 0, 1])
    np.testing.assert_allclose(matrix @ np.repeat(x, 2), [0.3, 2.5, 0, 4])
    np.testing.assert_allclose(matrix @ np.tile(y, 3), [0, 2, 0, -1], atol=1e-15)


def test_a_linear_law_has_the_moments_of_its_closed_form():
    """k' = a k + z, where z is an AR(1)."""
    a, process = 0.5, AR1(1.0, 0.8, 0.1)
    shock, grid = rouwenhorst(process, 5), np.linspace(1, 3, 41)
    k, z = (x.ravel() for x in np.meshgrid(grid, shock.values, indexing="ij"))
    chain = LotteryChain([grid], [shock], np.ones((41, 5), dtype=bool), [(1, [a * k + z])])
    mass = chain.stationary_distribution()
    assert chain.closed_classes == 1 and mass @ k == pytest.approx(1 / (1 - a))
    np.testing.assert_allclose(chain.forward(mass), mass, atol=1e-14)
    own, cross = chain.autocovariances(mass, np.column_stack([k, z]), 1, 2)
    np.testing.assert_allclose(own[1], process.std**2 * 0.8 ** abs(np.arange(-2, 3)))
    assert cross[0, 2] == pytest.approx(0.8 * process.std**2 / (1 - 0.8 * a))


def test_the_wait_for_an_iid_event_is_geometric():
    offers = Chain(np.arange(3.0), np.array([[0.5, 0.3, 0.2]]))
    chain = LotteryChain([], [offers], np.array([True, True, False]), [(1, [])])
    np.testing.assert_allclose(chain.hitting_times(), [5, 5, 0])
