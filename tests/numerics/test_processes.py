import numpy as np
import pytest

from saddlepath.numerics.markov import Chain
from saddlepath.numerics.processes import IndependentChains, NormalAutoregressions

CHAINS = IndependentChains(
    {
        "a": Chain(np.array([2.0, -1.0]), np.array([[0.9, 0.1], [0.4, 0.6]])),
        "b": Chain(np.array([0.0, 1.0, 5.0]), np.array([[0.5, 0.5, 0.0]])),
    }
)
FACTOR = np.array([[0.2, 0.0], [0.3, 0.4]])
NORMAL = NormalAutoregressions({"a": 1.0, "b": 0.0}, np.array([0.5, 1.0]), FACTOR, 2, CHAINS)


def test_chains_move_on_from_the_nearest_value():
    (later,), weights = CHAINS.quadrature({"a": np.array([1.7, -1.0]), "b": 0.0})
    np.testing.assert_allclose(weights @ (later["a"] * later["b"]), [1.7 / 2, 0.2 / 2])


def test_the_normal_quadrature_has_the_covariance_of_two_periods():
    (_, later), weights = NORMAL.quadrature({"a": 3.0, "b": 2.0}, 2)
    a, b = later["a"] - 1.5, later["b"] - 2
    found = [weights @ x for x in (a, b, a * a, a * b, b * b, b**3)]
    np.testing.assert_allclose(found, [0, 0, 1.25 * 0.04, 1.5 * 0.06, 2 * 0.25, 0], atol=1e-14)


@pytest.mark.parametrize("process", [CHAINS, NORMAL])
def test_draws_agree_with_the_quadrature(process):
    today = {"a": -1.0, "b": 1.0}
    drawn = process.draw(today, 100_000, np.random.default_rng(0))
    (later,), weights = process.quadrature(today)
    for moment in (lambda z: z["a"], lambda z: z["b"] ** 2, lambda z: z["a"] * z["b"]):
        assert moment(drawn).mean() == pytest.approx(weights @ moment(later), abs=0.015)
