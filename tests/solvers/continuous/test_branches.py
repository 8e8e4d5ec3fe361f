"""Steps in a continuous choice, and taste shocks on a discrete one."""

import pickle
from functools import cache

import numpy as np
import pytest
from continuous_models import agent, fine_search, span
from scipy.special import logsumexp, softmax

import saddlepath as sp


def test_a_fixed_cost_against_a_grid_that_holds_inaction():
    model = agent(
        "exp(z)*k(-1)^0.6 - i - 0.05*k(-1)*(i != 0)",
        "i k",
        ["k = 0.9*k(-1) + i"],
        shocks={"z": {"rho": 0.8, "sigma": 0.1, "points": 3}},
        grid={"k": span(8, 90, 300, 1.5)},
        define={"invests": "(i != 0)"},
    )
    solution = sp.solve(model, "vfi-continuous", interpolation="cubic")
    k, chain = 90 * 0.9 ** (np.arange(275, -1, -1) / 12), solution.chains["z"]
    i = k - 0.9 * k[:, None]
    reward = np.exp(chain.values)[:, None, None] * k[:, None] ** 0.6 - i
    value, chosen = fine_search(
        reward - 0.05 * k[:, None] * (abs(i) > 1e-9), k, chain.transition, 0.95
    )
    point = {"k": k[:, None], "z": chain.values}
    assert solution.value_at(point) == pytest.approx(value, rel=5e-5)
    idle, policy = abs(chosen - 0.9 * k[:, None]) < 1e-9, solution.policy_at(point)
    assert 0.2 < idle.mean() < 0.8 and ((policy["i"] == 0) == idle).mean() > 0.99
    assert np.array_equal(policy["invests"], policy["i"] != 0)


@pytest.mark.parametrize("sign", [">", ">="])
def test_bunching_at_a_tax_threshold(sign):
    model = agent(
        "c - n^2/2",
        "c n",
        [f"c = w*n - 0.1*(w*n {sign} 1)"],
        shocks={"w": {"values": [0.8, 1.1, 1.5], "probabilities": [0.3, 0.3, 0.4]}},
    )
    policy = sp.solve(model, "vfi-continuous").policy
    assert policy["n"] == pytest.approx([0.8, 1 / 1.1, 1.5])
    assert policy["c"] == pytest.approx([0.64, 1, 2.15])


def test_the_economic_order_quantity():
    model = agent(
        "-2*(order > 0) - 0.2*x",
        "order x",
        ["x = x(-1) + order - 1", "order >= 0", "x >= 0"],
        grid={"x": span(0, 8, 17)},
    )
    costs = [
        (2 + 0.2 * np.arange(n)[::-1] @ 0.95 ** np.arange(n)) / (1 - 0.95**n) for n in range(1, 9)
    ]
    solution = sp.solve(model, "vfi-continuous", interpolation="linear")
    assert solution.value[0] == pytest.approx(-min(costs), rel=1e-4)
    assert solution.policy["order"][[0, 5]] == pytest.approx([1 + np.argmin(costs), 0], abs=1e-3)


@cache
def worker(horizon=None, switching=""):
    return agent(
        f"log(c) - 0.7*work{switching}",
        "c a work",
        ["c + a = 1.02*a(-1) + 0.3 + work", "a >= 0"],
        {"scale": 0.2},
        {"taste": {"work": "scale"}} | ({"horizon": horizon} if horizon else {}),
        grid={"a": span(0, 12, 40, 2), "work": [0, 1]},
        define={"squared": "c^2"},
    )


@pytest.mark.parametrize(("horizon", "cost"), [(None, 0), (4, 0.3)])
def test_taste_shocks_against_a_fine_grid(horizon, cost):
    model = worker(horizon, f" - {cost}*(work != work(-1))" if cost else "")
    solution, a = (
        sp.solve(model.with_parameters(beta=0.8), "vfi-continuous"),
        np.linspace(0, 4, 401),
    )
    work = np.array([0.0, 1.0])
    # Over work, the inherited assets, and those that are chosen.
    c = np.maximum(1.02 * a[:, None] + 0.3 + work[:, None, None] - a, 1e-300)
    reward, value = np.log(c) - 0.7 * work[:, None, None], np.zeros((2, len(a)))
    for _ in range(horizon or 45):
        totals = reward + 0.8 * value[:, None]
        scores = (totals.max(axis=2) - cost * (1 - np.eye(2))[..., None]) / 0.2
        value = 0.2 * logsumexp(scores, axis=1)
    odds, spent = softmax(scores[0, :, 100]), c[[0, 1], 100, totals[:, 100].argmax(axis=1)]
    found = solution.at(a=1, **{"t": 1} if horizon else {}, **{"work": 0} if cost else {})
    assert found.value == pytest.approx(value[0, 100], abs=1e-4)
    assert found.policy["work"] == pytest.approx(odds[1], abs=1e-3)
    assert found.policy["c"] == pytest.approx(odds @ spent, abs=5e-3)
    assert found.policy["squared"] == pytest.approx(odds @ spent**2, abs=1e-2)


def test_a_stock_that_cannot_pass_its_grid_gets_no_warning(recwarn):
    grid = {"x": span(0, 3, 4), "new": [0, 1]}
    model = agent("-9*new - 0.1*x", "new x", ["x = (1 - new)*min(x(-1) + 1, 3)"], grid=grid)
    assert sp.solve(model, "vfi-continuous").value[-1] == pytest.approx(-6)
    assert not recwarn


def test_a_vanishing_taste_shock_gives_the_plain_choice():
    tiny, none = (
        sp.solve(worker(4).with_parameters(scale=x), "vfi-continuous", interpolation="cubic")
        for x in (1e-7, 0)
    )
    assert set(none.policy["work"].flat) == {0, 1}
    assert tiny.policy["work"] == pytest.approx(none.policy["work"])
    assert tiny.value == pytest.approx(none.value, abs=1e-6)


def test_taste_shocks_are_drawn_also_from_a_saved_solution(tmp_path):
    sp.solve(worker().with_parameters(beta=0.8), "vfi-continuous", interpolation="cubic").save(
        tmp_path / "saved.npz"
    )
    solution = pickle.loads(pickle.dumps(sp.load_solution(tmp_path / "saved.npz")))
    drawn = solution.draw_policy({"a": np.ones(4000)}, np.random.default_rng(0))
    assert set(drawn["work"]) == {0, 1}
    assert drawn["c"] + drawn["a"] == pytest.approx(1.32 + drawn["work"])
    assert drawn["work"].mean() == pytest.approx(solution.at(a=1).policy["work"], abs=0.03)
    mean = {x: solution.stationary_distribution() @ table for x, table in solution.policy.items()}
    assert mean["c"] == pytest.approx(0.02 * mean["a"] + 0.3 + mean["work"])
