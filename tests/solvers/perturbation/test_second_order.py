from pathlib import Path

import numpy as np
import pytest
from dynare_files import assert_close, load, stored
from local_models import equations, growth

import saddlepath as sp

ANSWERS = sorted(Path(__file__).with_name("answers").glob("*.mod"))


def test_an_exact_log_linear_rule_gains_no_terms():
    rule = sp.solve(growth(), "second-order").rule["k"]
    assert rule == pytest.approx(dict.fromkeys(rule, 0) | {"k(-1)": 0.3, "z": 1}, abs=1e-13)


def test_levels_give_the_taylor_series_of_the_closed_form():
    solution = sp.solve(growth(), "second-order", levels=True)
    k = solution.steady_state["k"]
    wanted = {"constant": 0, "k(-1)": 0.3, "z": k, "k(-1)^2": -0.105 / k, "k(-1)*z": 0.3}
    assert solution.rule["k"] == pytest.approx(wanted | {"z^2": k / 2}, abs=1e-13)


def test_risk_counts_every_period_of_a_long_lead():
    rule = sp.solve(equations("p", "p = exp(z(+3))", sigma=0.1), "second-order").rule["p"]
    variance = 0.01 * (1 + 0.9**2 + 0.9**4)
    assert rule == pytest.approx({"constant": variance / 2, "z": 0.9**3, "z^2": 0}, abs=1e-14)


def test_a_lucas_tree_has_its_lognormal_price():
    model = equations("p", "p = 0.9*(exp(2*z(+1)) + p(+1))", rho=0.5, sigma=0.01)
    j = np.arange(1, 400)
    price = (0.9**j * np.exp(2 * 0.5**j * 0.01 + 2 * 1e-4 * (1 - 0.25**j) / 0.75)).sum()
    first, second = (sp.solve(model, m).at(z=0.01).policy["p"] for m in ("linear", "second-order"))
    assert abs(second - price) < 2e-6 < 1e-3 < abs(first - price)


def test_means_do_not_depend_on_the_units():
    model = sp.load("hansen")
    logs, levels = (sp.moments(model, method="second-order", levels=x) for x in (False, True))
    assert logs.mean == pytest.approx(levels.mean, rel=1e-12, abs=1e-15)
    assert levels.mean["k"] == pytest.approx(12.7412129634, abs=1e-8)  # Dynare 5.3


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
def test_means_beside_a_unit_root():
    """The level of p is a random walk, g = exp(z) is not, and its square's mean drifts."""
    lines = ("p = p(-1)*exp(z)", "g = p/p(-1)", "far = (p - 1)^2")
    model = equations("p g far", *lines, guess={"p": 1, "g": 1})
    means = sp.moments(model, method="second-order", filter="none", levels=True).to_dict()["mean"]
    assert means["g"] == pytest.approx(1 + 1e-4 / 0.19 / 2, abs=1e-11)
    assert means["p"] is None
    assert means["far"] is None


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
@pytest.mark.parametrize("path", ANSWERS, ids=lambda path: path.stem)
def test_dynare_agrees(path):
    model, dynare = load(path), stored(path)
    responses = sp.irf(model, method="linear").to_dict()["irf"]
    for shock, paths in dynare["irf"].items():
        assert_close(responses[shock], paths)
    raw = sp.moments(model, filter="none").to_dict()
    assert_close(raw["std"], dynare["std"])
    assert_close(sp.moments(model, filter="hp").to_dict()["std"], dynare["hp_std"])
    if "mean" in dynare:
        assert_close(raw["mean"], dynare["mean"])


def test_tiny_steady_states_are_told_from_rounding_error(tmp_path):
    """Under Epstein-Zin preferences s is about 1e-39, while `gap` is zero up to rounding."""
    (tmp_path / "m.mod").write_text(
        """var V s x gap; varexo e; parameters level; level = 1;
        model; x = 0.9*x(-1) + e; gap = 0.5*gap(-1) + x; s = V(+1)^-39;
        V = (level*exp(gap))^0.05*s^(-0.95/39); end;
        steady_state_model; x = 1e-17; gap = 2e-17; V = level; s = V^-39; end;
        shocks; var e; stderr 0.01; end;"""
    )
    model = load(tmp_path / "m.mod")
    one, ten = (sp.moments(model.with_parameters(level=x), method="second-order") for x in (1, 10))
    assert ten.mean["V"] == pytest.approx(10 * one.mean["V"], rel=1e-12)
    assert ten.std["s"] == pytest.approx(1e-39 * one.std["s"], rel=1e-10, abs=0)


def test_coefficients_that_cancel_are_solved_with_a_warning():
    """The states enter only through their gap, which follows gap = 0.5 gap(-1) + z."""
    lines = (
        "a = b + gap",
        "b = lever*gap",
        "gap = 0.5*(a(-1) - b(-1)) + z",
        "p = 0.9*p(+1) + gap^2",
    )
    model = equations("a b gap p", *lines, rho=0, parameters={"lever": 1000})
    mean = sp.moments(model, method="second-order").mean["p"]
    assert mean == pytest.approx(10 * 1e-4 / 0.75, rel=1e-7)
    with pytest.warns(sp.SaddlepathWarning, match="nearly cancel"):
        sp.solve(model.with_parameters(lever=1e7), "second-order")
