"""Finite horizons and stopping, against closed forms and explicit recursions."""

import numpy as np
import pytest
from exhaustive import candidates

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("ignore")


def test_cake_eating_follows_the_closed_form():
    found = sp.solve(sp.load("cake"))
    for t, a in [(1, 5), (3, 4), (5, 2)]:
        share = (1 - 0.9) / (1 - 0.9 ** (6 - t))
        assert found.at(t=t, a=a).policy["c"] == pytest.approx(share * 1.05 * a, abs=0.01)
    assert np.isnan(found.value[:, 0]).all()
    assert np.isfinite(found.value[:, 5:]).all()


@pytest.mark.parametrize("method", ["vfi", "textbook"])
@pytest.mark.parametrize("terminal", ["2*log(a)", "2*log(a(-1))"])
def test_an_age_profile_and_a_terminal_value(method, terminal):
    a, e, chain = np.linspace(-1, 2, 16), np.array([0.5, 1]), np.array([[1, 0], [0.2, 0.8]])
    problem = {
        "maximize": "log(c)",
        "discount": 1.02,
        "horizon": 4,
        "terminal": terminal,
        "choose": ["c", "a"],
        "subject_to": ["c + a = 1.1*a(-1) + e*(t < 4)*t/3"],
    }
    shocks = {"e": {"values": e, "transition": chain}}
    found = sp.solve(
        sp.Model.from_dict({"problem": problem, "shocks": shocks, "grid": {"a": a}}), method
    )
    value = np.nan_to_num(2 * np.log(a), nan=-np.inf, neginf=-np.inf)[:, None] + 0 * e
    for t in (4, 3, 2, 1):
        reward = np.log(1.1 * a[:, None, None] + e[:, None] * (t < 4) * t / 3 - a)
        value = candidates(reward, value, chain, 1.02).max(axis=2)
        np.testing.assert_allclose(found.value[t - 1], np.where(np.isinf(value), np.nan, value))


def test_reservation_wages_over_two_periods():
    found = sp.solve(sp.load("job_search"))
    first = (0.3 + 0.9 * (0.3 * 0.3 + (1 - 0.3**2) / 2)) / 1.9
    np.testing.assert_allclose(found.reservation["w"], [first, 0.3], atol=1e-6)
    assert found.expected_time_to_stop == pytest.approx(1 + first, abs=1e-3)


@pytest.mark.parametrize("method", ["vfi", "textbook"])
def test_the_reservation_wage_without_end(method):
    found = sp.solve(sp.load("job_search_forever"), method)
    # w - b = β/(1 - β) (1 - w)^2/2
    wage = min(np.roots([4.5, -10, 4.8]))
    assert found.reservation["w"] == pytest.approx(wage, abs=1e-6)
    assert found.expected_time_to_stop == pytest.approx(1 / (1 - wage), rel=2e-3)
    assert found.at(w=wage + 1e-4).policy["stop"] == 1
    assert found.at(w=wage - 1e-4).policy["stop"] == 0


def test_a_real_option_with_a_persistent_shock():
    found = sp.solve(sp.load("real_option"))
    chain, p = found.chains["p"].transition, found.parameters
    payoff, value = p["V"] * np.exp(found.axes["p"]) - p["cost"], np.zeros(len(chain))
    for _ in range(2000):
        value = np.maximum(payoff, p["beta"] * chain @ value)
    np.testing.assert_allclose(found.value, value, atol=1e-11)
    waits = payoff < value
    assert found.axes["p"][waits].max() < found.reservation["p"] < found.axes["p"][~waits].min()
    time = np.linalg.solve(np.eye(len(chain)) - waits[:, None] * chain, waits * 1.0)
    np.testing.assert_allclose(found.time_to_stop, time, atol=1e-9)


def test_stopping_with_savings():
    a, w = np.linspace(0, 2, 12), np.array([0.2, 0.6, 1.0])
    problem = {
        "maximize": "log(c)",
        "discount": 0.9,
        "choose": ["c", "a"],
        "subject_to": ["c + a = a(-1) + 0.1"],
        "stop": {"flow": "log(w + 0.1*a(-1))"},
    }
    shocks = {"w": {"values": w, "probabilities": [0.5, 0.3, 0.2]}}
    found = sp.solve(sp.Model.from_dict({"problem": problem, "shocks": shocks, "grid": {"a": a}}))
    reward, value = np.log(a[:, None, None] + 0.1 - a + 0 * w[:, None]), np.zeros((12, 3))
    for _ in range(400):
        going = candidates(reward, value, np.tile([0.5, 0.3, 0.2], (3, 1)), 0.9).max(axis=2)
        value = np.maximum(going, np.log(w + 0.1 * a[:, None]) / 0.1)
    np.testing.assert_allclose(found.value, value, atol=1e-11)
    np.testing.assert_array_equal(found.policy["stop"], value > going)


def test_a_stop_that_never_comes_takes_for_ever():
    found = sp.solve(sp.load("job_search_forever").with_parameters(benefit=2))
    assert np.isnan(found.reservation["w"])
    assert found.to_dict()["expected_time_to_stop"] is None


def test_a_term_shared_with_the_budget_is_dated_after_the_horizon_in_the_terminal_value():
    a = np.linspace(0, 2, 9)
    problem = {
        "maximize": "log(c)",
        "discount": 0.9,
        "horizon": 1,
        "terminal": "log(a(-1) + t)",
        "choose": ["c", "a"],
        "subject_to": ["c + a = a(-1) + t"],
    }
    found = sp.solve(sp.Model.from_dict({"problem": problem, "grid": {"a": a}}))
    value = np.nanmax(np.log(a[:, None] + 1 - a) + 0.9 * np.log(a + 2), axis=1)
    np.testing.assert_allclose(found.value[0], value)
