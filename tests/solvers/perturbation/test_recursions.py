"""Recursions, several agents, discretion and the new shocks under the local methods."""

import tomllib

import numpy as np
import pytest

import saddlepath as sp
from saddlepath import examples


def example(name):
    return tomllib.loads(examples.models()[name].read_text("utf-8"))


def crra(**keys):
    """Epstein-Zin's example as a discounted sum."""
    data = example("epstein_zin")
    problem = {k: v for k, v in data["problem"].items() if k != "value"}
    problem |= {"maximize": "c^(1 - rho)/(1 - rho)", "discount": "beta"} | keys
    return sp.Model.from_dict(data | {"problem": problem, "grid": {}})


def test_epstein_zin_with_equal_elasticities_is_crra():
    recursive = sp.load("epstein_zin").with_parameters(rho=3, gamma=3)
    summed = crra().with_parameters(rho=3)
    rules = [sp.solve(model, "second-order").rule["c"] for model in (recursive, summed)]
    assert rules[0] == pytest.approx(rules[1], abs=1e-9)
    one, other = (sp.welfare(model, versus={"delta": 0.101}) for model in (recursive, summed))
    assert one.consumption_equivalent == pytest.approx(other.consumption_equivalent, rel=2e-2)
    assert one.cost_of_fluctuations["conditional"] == pytest.approx(
        other.cost_of_fluctuations["conditional"], rel=2e-2
    )


@pytest.mark.parametrize("terminal", ["2*k", None])
def test_a_finite_recursion_has_the_path_of_its_sum(terminal):
    data = example("epstein_zin")
    limits = {"horizon": 5, "subject_to": [*data["problem"]["subject_to"], "k >= 0"]}
    data["problem"] |= limits | ({"terminal": terminal} if terminal else {})
    ending = {"terminal": f"({terminal})^(1 - rho)/(1 - rho)/(1 - beta)"} if terminal else {}
    models = sp.Model.from_dict(data | {"grid": {}}), crra(**limits, **ending)
    one, other = (sp.path(model, start={"k": 3}).path["c"] for model in models)
    np.testing.assert_allclose(one, other, rtol=1e-7)


def test_derive_shows_the_discount_factor_of_epstein_and_zin():
    (factor,) = sp.derive(sp.load("epstein_zin"))["discount_factor"]
    assert factor.text == (
        "M(+1) = beta*(c(+1)/c)^(-rho)*(V(+1)/E_t(V(+1)^(1 - gamma))^(1/(1 - gamma)))^(rho - gamma)"
    )
    assert list(sp.steady_state(sp.load("epstein_zin")).to_dict()["multipliers"]) == ["lambda_1"]


def test_a_household_and_a_firm_do_what_the_planner_does():
    market, planner = sp.load("decentralised"), sp.load("hansen")
    for measure in (
        lambda model: sp.solve(model, "second-order").rule["n"],
        lambda model: sp.path(model, start={"k": 10}, periods=5).path["c"],
        lambda model: sp.moments(model).std["y"],
        lambda model: sp.welfare(model).cost_of_fluctuations,
    ):
        assert measure(market) == pytest.approx(measure(planner), rel=1e-7)


def bank(phillips, loss="pi^2 + weight*(x - target)^2", **more):
    problem = {"maximize": f"-({loss})", "discount": "beta", "commitment": False}
    return sp.Model.from_dict(
        {
            "parameters": {"beta": 0.99, "kappa": 0.1, "weight": 0.25, "target": 0.02},
            "shocks": {"u": {"rho": 0.5, "sigma": 0.5}},
            "problem": problem | {"choose": ["pi", "x"], "subject_to": [phillips]} | more,
        }
    )


def test_discretion_has_the_inflation_bias_of_clarida_gali_and_gertler():
    solution = sp.solve(bank("pi = beta*E[pi(+1)] + kappa*x + u"), levels=True)
    assert solution.rule["pi"] == pytest.approx({"u": 0.25 / (0.01 + 0.25 * (1 - 0.99 * 0.5))})
    assert solution.steady_state["pi"] == pytest.approx(0.25 * 0.1 * 0.02 / (0.01 + 0.25 * 0.01))


def test_discretion_with_a_stock_is_the_limit_of_backward_induction():
    slope = cost = 0.0
    for _ in range(2000):
        # With x = (a*pi - 0.3*pi(-1))/kappa, minimise pi^2 + weight*x^2 + beta*cost*pi^2.
        a, w = 1 - 0.7 * 0.99 * slope, 0.25 / 0.1**2
        slope = w * a * 0.3 / (1 + w * a**2 + 0.99 * cost)
        cost = (1 + 0.99 * cost) * slope**2 + w * (a * slope - 0.3) ** 2
    model = bank("pi = 0.7*beta*E[pi(+1)] + 0.3*pi(-1) + kappa*x + u").with_parameters(target=0)
    assert sp.solve(model).rule["pi"]["pi(-1)"] == pytest.approx(slope, rel=1e-9)
    assert sp.path(model, start={"pi": 1}).path["pi"][1] == pytest.approx(slope**2, rel=1e-8)


def test_discretion_is_refused_where_the_problem_is_not_linear_quadratic():
    with pytest.raises(sp.InputError, match="linear-quadratic"):
        sp.solve(bank("pi = beta*E[pi(+1)] + kappa*x + u", "pi^4 + x^2"), "linear")


def walk(**defines):
    shocks = {"a": {"rho": 1, "sigma": 0.01}}
    shocks["b"] = {"rho": 0.5, "sigma": 0.02, "correlation": {"a": 0.6}}
    equilibrium = {"variables": ["y"], "equations": ["y = 0.5*y(+1) + a + b"]}
    return sp.Model.from_dict({"shocks": shocks, "equilibrium": equilibrium, "define": defines})


@pytest.mark.filterwarnings("ignore:.*the steady state is not unique")
def test_a_random_walk_with_a_correlated_shock(tmp_path):
    model = walk(news="y - E(-1)[y]")
    variance = 0.02**2 + (0.02 * 4 / 3) ** 2 + 2 * 0.6 * 0.02 * 0.02 * 4 / 3
    found = sp.moments(model, filter="none", output="news")
    assert found.std["news"] == pytest.approx(variance**0.5)
    assert sp.euler_errors(walk()).range_max < -12
    sp.export(model).save(tmp_path / "walk.mod")
    again = sp.solve(sp.load(tmp_path / "walk.mod"))
    np.testing.assert_allclose(again.covariance, sp.solve(model).covariance)


def test_the_start_of_a_path_was_not_foreseen():
    found = sp.path(walk(news="y - E(-1)[y]"), start={"b": 3}, periods=3).path["news"]
    np.testing.assert_allclose(found, [4, 0, 0], atol=1e-9)


def test_a_list_at_a_moving_index_has_no_slope():
    model = sp.Model.from_dict(
        {
            "parameters": {"pay": [1, 5, 2]},
            "shocks": {"s": {"values": [1, 2, 3], "probabilities": [0.25, 0.5, 0.25]}},
            "equilibrium": {"variables": ["y"], "equations": ["y = 0.5*y(+1) + pay[s]"]},
        }
    )
    for command in (sp.solve, sp.path, sp.export):
        with pytest.raises(sp.InputError, match=r"pay\[s\]"):
            command(model)
