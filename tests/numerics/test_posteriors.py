"""Priors, the search for a mode, the sampler and its diagnostics, on densities that are known."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.signal import lfilter

from saddlepath.numerics.bounds import BoxTransform
from saddlepath.numerics.convergence import effective_size, log_total_mass, r_hat
from saddlepath.numerics.metropolis import Proposal, metropolis, refitted
from saddlepath.numerics.mode_search import find_mode
from saddlepath.numerics.priors import FAMILIES, prior_with


@pytest.mark.parametrize("low", [None, 0.1])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_prior_has_the_moments_that_were_asked_for(family, low):
    prior = prior_with(family, 0.6, 0.1, None if family == "normal" else low)
    mass, mean, square = (
        quad(
            lambda x, k=k: x**k * math.exp(prior.log_density(x)),
            max(prior.low, -1),
            min(prior.high, 30),
            points=[0.6],
        )[0]
        for k in range(3)
    )
    assert (mass, mean, square - mean**2) == pytest.approx((1, 0.6, 0.01), rel=1e-5)


def search(f, start, lower=(-np.inf, -np.inf), upper=(np.inf, np.inf)):
    box = BoxTransform(np.array(lower), np.array(upper), np.ones(2))
    return find_mode(f, np.array(start), box, np.ones(2), None)


def test_the_search_passes_a_region_with_no_density():
    def f(x):
        hole = np.hypot(x[0], x[1] - 0.3) < 0.2 or x[0] > 1.05
        return -math.inf if hole else -100 * (x[1] - x[0] ** 2) ** 2 - (1 - x[0]) ** 2

    x, curvature, converged = search(f, [-1.2, 1.0])
    assert converged
    # The standard errors are near one.
    assert x == pytest.approx([1, 1], abs=1e-3)
    assert curvature.information == pytest.approx(np.array([[802, -400], [-400, 200]]), rel=1e-3)


def test_the_search_reaches_a_bound_and_leaves_one():
    def f(x):
        return -((x[0] - 2) ** 2) - (x[1] - x[0] / 2) ** 2

    x, curvature, _ = search(f, [0.0, 0.0], (0.0, 0.0), (1.0, np.inf))
    assert x == pytest.approx([1, 0.5], abs=1e-6)
    assert curvature.on_bound.tolist() == [True, False]


def test_the_search_follows_the_edge_of_a_region_with_no_density():
    x, curvature, _ = search(lambda x: -x @ x if x[0] + 2 * x[1] > 1 else -math.inf, [3.0, 0.5])
    assert x == pytest.approx([0.2, 0.4], abs=0.01)
    assert curvature.blocked.any()


def test_the_sampler_finds_a_skewed_density_from_a_poor_proposal():
    # exp(u0) is exponential, and u1 is normal about u0. The total mass is √(2π).
    def f(u):
        return u[0] - math.exp(u[0]) - (u[1] - u[0]) ** 2 / 2

    rng, u = np.random.default_rng(0), np.zeros(2)
    proposal = Proposal(np.array([3.0, -3.0]), np.diag([0.05, 30.0]), 0.7)
    for _ in range(15):
        points = metropolis(f, u, f(u), proposal, 400, rng)[0]
        acceptance = np.diff(points[:, 0]).astype(bool).mean()
        u, proposal = points[-1], refitted(proposal, points[None], acceptance)
    points, densities = metropolis(f, u, f(u), proposal, 20_000, rng)
    assert points.mean(axis=0) == pytest.approx(-np.euler_gamma, abs=0.05)
    assert points.var(axis=0) == pytest.approx(np.pi**2 / 6 + np.array([0, 1]), rel=0.06)
    assert effective_size(points[None, :, 0]) > 5000
    assert log_total_mass(points, densities) == pytest.approx(math.log(2 * math.pi) / 2, abs=0.03)


def test_the_diagnostics_of_an_autoregression():
    runs = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((10, 4, 5000)))
    assert np.mean([*map(effective_size, runs)]) == pytest.approx(20_000 * 0.2 / 1.8, rel=0.06)
    chains = runs[0]
    assert r_hat(chains) < 1.005
    assert r_hat(chains + np.array([[2], [0], [0], [0]])) > 1.1
    assert r_hat(chains * np.array([[4], [1], [1], [1]])) > 1.1
    assert r_hat(np.ones((4, 50))) == math.inf
