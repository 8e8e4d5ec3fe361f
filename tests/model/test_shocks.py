import numpy as np
import pytest
from quantecon import markov
from scipy import stats

import saddlepath as sp


def shock(**keys):
    problem = {"maximize": "z", "discount": 0.9, "stop": {"payoff": "1"}}
    return sp.Model.from_dict({"shocks": {"z": keys}, "problem": problem}).economy.shocks["z"]


@pytest.mark.filterwarnings("ignore:The API of rouwenhorst")
@pytest.mark.parametrize("method", ["rouwenhorst", "tauchen"])
@pytest.mark.parametrize(("points", "rho"), [(2, 0.5), (7, 0.9), (12, -0.4)])
def test_chains_equal_quantecons(method, points, rho):
    ours = shock(rho=rho, sigma=0.1, mean=2, points=points, discretize=method).chain({})
    theirs = getattr(markov, method)(points, rho, 0.1, 2 * (1 - rho))
    np.testing.assert_allclose(ours.values, theirs.state_values, atol=1e-13)
    np.testing.assert_allclose(ours.transition, theirs.P, atol=1e-13)


@pytest.mark.parametrize("rho", [0, 0.5, 0.999])
def test_rouwenhorst_matches_the_process_exactly(rho):
    chain = shock(rho=rho, sigma=0.02, points=9).chain({})
    matched = chain.matching_ar1()
    np.testing.assert_allclose(
        [matched.mean, matched.rho, matched.sigma], [0, rho, 0.02], atol=1e-11
    )
    np.testing.assert_allclose(chain.stationary, stats.binom.pmf(range(9), 8, 0.5))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform(1, 3)", stats.uniform(1, 2)),
        ("normal(1, max(1, 2))", stats.norm(1, 2)),
        ("lognormal(0, 1/2)", stats.lognorm(0.5)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the tail of z is cut")
def test_distributions_take_the_middle_quantiles(text, law):
    draw = shock(distribution=text, points=4)
    np.testing.assert_allclose(draw.chain({}).values, law.ppf([1 / 8, 3 / 8, 5 / 8, 7 / 8]))
    assert (draw.ar1({}).mean, draw.ar1({}).sigma) == pytest.approx((law.mean(), law.std()))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rho": 1, "sigma": 1}, "rho"),
        ({"rho": 0.5, "sigma": -1}, "sigma"),
        ({"rho": 0.5, "sigma": 1, "points": 2.5}, "whole number"),
        ({"rho": 0.5, "sigma": 1, "points": 1e6}, "limit"),
        ({"values": [0, 1], "transition": [[0.9, 0.3], [0.1, 0.7]]}, "transpose"),
        ({"distribution": "gamma(1, 2)"}, "uniform"),
    ],
)
def test_bad_shocks(keys, words):
    with pytest.raises(sp.InputError, match=words):
        shock(**keys).chain({})
