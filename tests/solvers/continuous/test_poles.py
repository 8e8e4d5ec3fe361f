"""Grids that reach down to where there is no plan: natural limits, and stocks of zero."""

from functools import cache

import numpy as np
import pytest
from continuous_models import CRRA, METHODS, agent, span, two_capitals

import saddlepath as sp
from saddlepath.errors import SaddlepathWarning, SolutionError

TOLERANCE = {"time-iteration": 1e-7, "vfi-continuous": 1e-5}
ODDS = np.array([0.1, 0.9])


@cache
def _saver():
    return agent(
        CRRA,
        "c a",
        ["c + a = R*a(-1) + y"],
        {"sigma": 2, "R": 1.04, "low": 1, "high": 1},
        shocks={"y": {"values": ["low", "high"], "probabilities": ODDS.tolist()}},
    )


def saver(grid, **parameters):
    return _saver().with_parameters(**parameters).with_grid(a=grid)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bottom", [-30, -25])
def test_a_slide_to_the_natural_limit(method, bottom):
    solution = sp.solve(saver(span(bottom, 20, 30)), method)
    a, share = np.array([-20.0, 1.0]), 1 - (0.95 / 1.04) ** 0.5
    point, wealth = {"a": a, "y": 1.0}, 1.04 * (a + 25)
    assert solution.policy_at(point)["c"] == pytest.approx(share * wealth, rel=TOLERANCE[method])
    assert solution.value_at(point) == pytest.approx(-1 / share**2 / wealth, rel=1e-5)
    if method == "time-iteration":
        assert (np.isnan(solution.value[:, 0]) == (solution.axes["a"] <= -25)).all()


def test_the_value_of_a_cake_under_high_risk_aversion():
    model = saver(span(0, 10, 30), sigma=5, R=1.02, low=0, high=0)
    share = 1 - (0.95 * 1.02**-4) ** 0.2
    found = sp.solve(model, "time-iteration").at(a=5, y=0).value
    assert found == pytest.approx(-(share**-5) * (1.02 * 5) ** -4 / 4, rel=1e-5)


@pytest.mark.parametrize("sigma", [2, 3, 4, 5, 6, 8])
@pytest.mark.parametrize("gross", [1, 1.01, 1.02, 1.04])
def test_time_iteration_is_exact_on_every_cake_right_down_to_the_limit(sigma, gross):
    model = saver(span(0, 10, 30), sigma=sigma, R=gross, low=0, high=0)
    share = 1 - (0.95 * gross ** (1 - sigma)) ** (1 / sigma)
    solution, a = sp.solve(model, "time-iteration"), np.array([1e-3, 0.1, 5])
    assert solution.policy_at({"a": a, "y": 0})["c"] == pytest.approx(share * gross * a, rel=1e-7)
    value = share**-sigma * (gross * 5) ** (1 - sigma) / (1 - sigma)
    assert solution.at(a=5, y=0).value == pytest.approx(value, rel=2e-6)


@pytest.mark.parametrize("sigma", [1.5, 3, 5, 8])
def test_a_cake_with_no_interest_by_value_iteration(sigma):
    model = saver(span(0, 10, 30), sigma=sigma, R=1, low=0, high=0)
    found, share = sp.solve(model, "vfi-continuous").at(a=5, y=0), 1 - 0.95 ** (1 / sigma)
    assert found.policy["c"] == pytest.approx(5 * share, rel=1e-6)
    assert found.value == pytest.approx(share**-sigma * 5 ** (1 - sigma) / (1 - sigma), rel=1e-6)


@pytest.mark.parametrize("offset", [0, 1])
def test_risky_returns_and_no_income_by_value_iteration(offset):
    returns = np.array([0.85, 1.25])
    model = agent(
        "(c^(1 - sigma) - offset)/(1 - sigma)",
        "c a",
        ["c + a = R*a(-1)"],
        {"sigma": 3, "offset": offset},
        shocks={"R": {"values": returns.tolist(), "probabilities": [0.5, 0.5]}},
        grid={"a": span(0, 10, 30)},
    )
    share = 1 - (0.95 * (returns**-2).mean()) ** (1 / 3)
    with pytest.warns(SaddlepathWarning, match="top of its grid"):
        solution = sp.solve(model, "vfi-continuous")
    assert solution.at(a=0.01, R=0.85).policy["c"] == pytest.approx(0.0085 * share, rel=1e-4)


@pytest.mark.parametrize(("low", "bottom"), [(0, 0), (0.1, -5)])
def test_a_risk_of_ruin_against_endogenous_grid_points(low, bottom):
    limit, y = -low / 0.03, np.array([[low], [1.0]])
    chosen = limit + 1e-12 + 40 * np.linspace(0, 1, 3000) ** 3
    cash = 1.03 * chosen + y
    c = cash - limit
    for _ in range(500):
        spent = (0.95 * 1.03 * ODDS @ c**-2) ** -0.5
        c = np.interp(cash, np.r_[limit, chosen + spent], np.r_[0, spent])
    solution = sp.solve(saver(span(bottom, 30, 50), R=1.03, low=low), "time-iteration")
    some = slice(400, 1800, 100)
    found = solution.policy_at({"a": chosen[some], "y": y})["c"]
    assert found == pytest.approx(c[:, some], rel=1e-5)


def test_a_grid_that_stands_in_for_a_borrowing_limit_is_said_to():
    with pytest.warns(SaddlepathWarning, match="at the bottom of its grid"):
        sp.solve(saver(span(0, 20, 30)), "vfi-continuous")


def test_two_capitals_on_grids_from_zero():
    model = two_capitals().with_grid(k=span(0, 0.15, 12), h=span(0, 0.15, 12))
    found = sp.solve(model, "time-iteration").at(k=0.07, h=0.04, z=0.0, q=1.05)
    assert found.policy["k"] == pytest.approx(0.285 * 1.05 * 0.07**0.3 * 0.04**0.2, rel=1e-6)


def test_a_failure_names_a_divisor_that_may_turn_negative():
    model = agent("-1/c", "c k", ["c + k = k(-1)^0.3 + 0.9*k(-1)"], grid={"k": span(0.5, 5, 10)})
    with pytest.raises(SolutionError, match='add "c > 0"'):
        sp.solve(model, "vfi-continuous", max_iterations=1)
