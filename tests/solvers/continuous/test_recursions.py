"""Bellman equations that are no plain sum: recursions, discounts that vary, lists and agents."""

from functools import cache

import numpy as np
import pytest
from continuous_models import CRRA, METHODS, agent, span

import saddlepath as sp
from saddlepath.errors import InputError, SolutionError

either = pytest.mark.parametrize("method", METHODS)
EPSTEIN_ZIN = (
    "((1 - beta)*c^(1 - rho) + beta*E[V(+1)^(1 - gamma)]^((1 - rho)/(1 - gamma)))^(1/(1 - rho))"
)
BUDGET = ["c + k = exp(z)*k(-1)^0.36 + (1 - delta)*k(-1)"]
GROWTH = {"shocks": {"z": {"rho": 0.8, "sigma": 0.04, "points": 3}}}
POINT = {"k": np.array([2.5, 4.1]), "z": 0.0}


def recursive(maximize, choose, subject_to, parameters, problem=(), **sections):
    stated = {
        "value": "V",
        "maximize": maximize,
        "choose": choose.split(),
        "subject_to": subject_to,
    }
    return sp.Model.from_dict(
        {"parameters": {"beta": 0.95, **parameters}, "problem": stated | dict(problem), **sections}
    )


@cache
def epstein_zin():
    return recursive(
        EPSTEIN_ZIN,
        "c k",
        BUDGET,
        {"rho": 2, "gamma": 2, "delta": 0.1},
        grid={"k": span(1.5, 8, 30)},
        define={"wealth": "V/c", "rate": "1/E[beta*(c(+1)/c)^(-rho)]"},
        **GROWTH,
    )


@either
def test_epstein_zin_with_equal_elasticities_is_crra(method):
    plain = agent(CRRA, "c k", BUDGET, {"sigma": 2, "delta": 0.1}, **GROWTH)
    crra = sp.solve(plain.with_grid(k=span(1.5, 8, 30)), "vfi-continuous")
    solution = sp.solve(epstein_zin(), method)
    policy = solution.policy_at(POINT)
    assert policy["c"] == pytest.approx(crra.policy_at(POINT)["c"], rel=1e-6)
    assert policy["V"] == pytest.approx(-20 / crra.value_at(POINT), rel=1e-7)
    assert policy["V"] == pytest.approx(solution.value_at(POINT))
    assert policy["wealth"] == pytest.approx(policy["V"] / policy["c"])
    c = crra.policy["c"][9, 1]
    ahead = crra.policy_at({"k": crra.policy["k"][9, 1], "z": crra.axes["z"]})["c"]
    price = 0.95 * crra.chains["z"].transition[1] @ (ahead / c) ** -2
    assert solution.policy["rate"][9, 1] == pytest.approx(1 / price, rel=1e-6)
    assert not any("proved concave" in note for note in solution.notes)


@either
def test_epstein_zin_saving_with_risky_returns(method):
    returns, rho = np.array([0.9, 1.0]), 2
    model = recursive(
        EPSTEIN_ZIN,
        "c a",
        ["c + a = R*a(-1)"],
        {"rho": rho, "gamma": 8},
        shocks={"R": {"values": returns.tolist(), "probabilities": [0.3, 0.7]}},
        grid={"a": span(0, 10, 20)},
    )
    certain = ([0.3, 0.7] @ returns**-7) ** (-1 / 7)
    share = 1 - 0.95 ** (1 / rho) * certain ** (1 / rho - 1)
    found = sp.solve(model, method, interpolation="cubic").at(a=5, R=0.9)
    assert found.policy["c"] == pytest.approx(4.5 * share, rel=1e-5)


@either
def test_risk_sensitive_growth_has_a_closed_form(method, tmp_path):
    model = recursive(
        "log(c) - beta/theta*log(E[exp(-theta*V(+1))])",
        "c k",
        ["c + k = exp(z)*k(-1)^0.3"],
        {"theta": 4},
        shocks={"z": {"values": [-0.1, 0.1], "probabilities": [0.5, 0.5]}},
        grid={"k": span(0.08, 0.3, 20)},
    )
    sp.solve(model, method).save(tmp_path / "saved.npz")
    found = sp.load_solution(tmp_path / "saved.npz").at(k=0.15, z=0.1)
    slope, output = 1 / (1 - 0.285), np.exp(0.1) * 0.15**0.3
    risk = np.log(np.cosh(0.4 * slope)) / 4
    level = (np.log(0.715) + 0.285 * slope * np.log(0.285) - 0.95 * risk) / 0.05
    assert found.policy["k"] == pytest.approx(0.285 * output, rel=1e-6)
    assert found.value == pytest.approx(level + slope * np.log(output), rel=1e-8)


@cache
def patient(discount, factors):
    chain = {"values": list(factors), "transition": [[0.9, 0.1], [0.4, 0.6]]}
    sections = {"shocks": {"b": chain}, "grid": {"k": span(0.05, 0.35, 20)}}
    return agent("log(c)", "c k", ["c + k = k(-1)^0.3"], (), {"discount": discount}, **sections)


@either
@pytest.mark.parametrize("discount", ["b", "b(+1)"])
def test_a_discount_factor_that_is_a_shock_and_at_times_above_one(method, discount):
    b, P = np.array([0.9, 1.02]), np.array([[0.9, 0.1], [0.4, 0.6]])
    M = b[:, None] * P if discount == "b" else P * b
    weight = np.linalg.solve(np.eye(2) - 0.3 * M, np.ones(2))
    flow = -np.log(weight) + (weight - 1) * np.log(1 - 1 / weight)
    value = np.linalg.solve(np.eye(2) - M, flow) + 0.3 * weight * np.log(0.2)
    solution, point = sp.solve(patient(discount, (0.9, 1.02)), method), {"k": 0.2, "b": b}
    assert solution.policy_at(point)["c"] == pytest.approx(0.2**0.3 / weight, rel=1e-6)
    assert solution.value_at(point) == pytest.approx(value, rel=1e-7)


@either
def test_a_recursion_that_does_not_contract_is_an_error(method):
    with pytest.raises(SolutionError, match="does not contract"):
        sp.solve(patient("b", (1.01, 1.05)), method)


def test_the_methods_agree_on_a_discount_factor_that_is_chosen():
    problem, grid = {"discount": "(1 + c)^(-0.06)"}, {"k": span(1.5, 8, 30)}
    model = agent("-1/c", "c k", [*BUDGET, "c > 0"], {"delta": 0.1}, problem, grid=grid, **GROWTH)
    first, second = (sp.solve(model, method) for method in METHODS)
    assert first.policy["c"] == pytest.approx(second.policy["c"], rel=1e-5)
    assert first.value_at(POINT) == pytest.approx(second.value_at(POINT), rel=1e-7)
    assert "does not bound the error" in second.notes[0]


def test_euler_errors_under_epstein_zin_are_those_of_crra():
    plain = agent(CRRA, "c k", BUDGET, {"sigma": 2, "delta": 0.1}, **GROWTH)
    models = epstein_zin(), plain.with_grid(k=span(1.5, 8, 30))
    errors = [sp.euler_errors(sp.solve(model, "linear")) for model in models]
    assert errors[0].range_max == pytest.approx(errors[1].range_max, abs=0.1)


def test_survival_and_income_by_age():
    survival, income = np.array([0.99, 0.9, 0.7, 0]), [1, 2, 0.5, 0.5]
    model = agent(
        "log(c)",
        "c a",
        ["c + a = a(-1) + income[t]", "a >= 0"],
        {"survival": survival.tolist(), "income": income},
        {"discount": "beta*survival[t]", "horizon": 4},
        grid={"a": span(0, 12, 40)},
    )
    weights = np.cumprod([1, *0.95 * survival[:3]])
    c = 10 * weights / weights.sum()
    found = sp.solve(model, "vfi-continuous").at(t=1, a=6)
    assert (found.policy["c"], found.value) == pytest.approx((c[0], weights @ np.log(c)), rel=1e-6)


def test_epstein_zin_with_a_horizon():
    rho = 0.8
    parameters, grid = {"rho": rho, "gamma": 5}, {"a": span(0, 10, 20)}
    model = recursive(
        EPSTEIN_ZIN, "c a", ["c + a = a(-1)", "a >= 0"], parameters, {"horizon": 3}, grid=grid
    )
    found = sp.solve(model, "vfi-continuous").at(t=1, a=5).policy["c"]
    assert found == pytest.approx(5 / (0.95 ** (np.arange(3) / rho)).sum(), rel=1e-6)


def test_an_expectation_of_a_shock_in_the_return():
    shocks = {"z": {"values": [1, 3], "transition": [[0.9, 0.1], [0.5, 0.5]]}}
    model = agent("k(-1) - E[(k - z(+1))^2]", "k", [], shocks=shocks, grid={"k": span(0, 5, 9)})
    policy = sp.solve(model, "vfi-continuous").policy["k"]
    assert policy == pytest.approx(np.broadcast_to([1.2 + 0.475, 2 + 0.475], (9, 2)))


def test_a_household_and_a_firm_make_the_planners_choices():
    household = {"maximize": "log(c)", "choose": ["c"], "subject_to": ["c = dividend"]}
    firm = {
        "maximize": "dividend",
        "discount": "0.95*c/c(+1)",
        "choose": ["dividend", "k"],
        "subject_to": ["dividend + k = exp(z)*k(-1)^0.3"],
    }
    model = sp.Model.from_dict({"agents": {"household": household, "firm": firm}, **GROWTH})
    solution = sp.solve(model, "time-iteration")
    assert solution.at(k=0.15, z=0).policy["k"] == pytest.approx(0.285 * 0.15**0.3, rel=1e-8)
    planner = agent("log(c)", "c k", ["c + k = exp(z)*k(-1)^0.3"], **GROWTH)
    errors = [sp.euler_errors(sp.solve(x, "linear", levels=True)) for x in (model, planner)]
    assert errors[0].range_max == pytest.approx(errors[1].range_max, abs=0.01)
    with pytest.raises(InputError, match=r"\[agents\]"):
        sp.solve(model, "vfi-continuous")
