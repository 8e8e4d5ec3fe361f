from math import log

import numpy as np
import pytest
from accuracy_models import endless_cake, problem, span
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

import saddlepath as sp


def log_growth(alpha, beta):
    saved = alpha * beta
    A = (log(1 - saved) + saved / (1 - saved) * log(saved)) / (1 - beta)
    return {"A": A, "B": alpha / (1 - saved)}


def test_log_utility_with_full_depreciation(cli):
    found = cli("guess", "growth", "--form", "A + B*log(k)", "--json").json
    assert found["verified"] and found["coefficients"] == pytest.approx(log_growth(0.3, 0.6), 1e-12)
    assert_allclose(found["guessed"]["k"], 0.18 * np.array(found["levels"]) ** 0.3, rtol=1e-6)
    assert_allclose(found["numerical"]["value"], found["guessed"]["value"], atol=0.01)


def test_shocks():
    found = sp.guess(sp.load("brock_mirman"), "A + B*log(k) + C*z")
    expected = log_growth(0.3, 0.95) | {"C": 1 / (1 - 0.285) / (1 - 0.95 * 0.9)}
    assert found.verified and found.coefficients == pytest.approx(expected, rel=1e-11)


def test_a_form_in_which_the_shock_and_the_stock_do_not_separate():
    found = sp.guess(sp.load("brock_mirman"), "A + B*log(k*exp(C*z))")
    expected = log_growth(0.3, 0.95) | {"C": 1 / 0.3 / (1 - 0.95 * 0.9)}
    assert found.verified and found.coefficients == pytest.approx(expected, rel=1e-9)


def test_hours_chosen_continuously():
    model = problem("log(c) - 2*n", "c n k", ["c + k <= k(-1)^alpha*n^(1 - alpha)"])
    found, plain = (
        sp.guess(model.with_grid(k=span(0.02, 0.1, 4)), "A + B*log(k)"),
        log_growth(0.36, 0.96),
    )
    hours = 0.64 / (1 - 0.36 * 0.96) / 2
    A = plain["A"] + (2 * hours * log(hours) - 2 * hours) / 0.04
    assert found.coefficients == pytest.approx(plain | {"A": A}, rel=1e-10)
    assert_allclose(found.guessed["n"], hours, rtol=1e-5)


@pytest.mark.parametrize("sigma", [0.5, 2.0, 5.0])
def test_cake_eating(sigma):
    share = 1 - (0.9 * 1.02 ** (1 - sigma)) ** (1 / sigma)
    B = 1.02 ** (1 - sigma) * share**-sigma / (1 - sigma)
    assert sp.guess(endless_cake(sigma), "B*a^(1 - sigma)")["B"] == pytest.approx(B, rel=1e-10)
    assert sp.guess(endless_cake(sigma), "B*a^P")["P"] == pytest.approx(1 - sigma, rel=1e-10)


def test_a_cake_needs_no_grid():
    found = sp.guess(problem("log(c)", "c a", ["c + a = a(-1)"]), "A + B*log(a)")
    assert found.verified and found["B"] == pytest.approx(25) and not found.numerical


@pytest.mark.parametrize("size", [10, 0.001])
def test_a_finite_horizon_has_coefficients_for_each_period(size):
    found = sp.guess(sp.load("cake").with_grid(a=span(0, size, 21)), "A + B*log(a)")
    assert found.verified and found["A"][-1] == pytest.approx(log(1.05))
    assert_allclose(found["B"], (1 - 0.9 ** np.arange(5, 0, -1)) / 0.1)


def test_linear_quadratic_gives_the_stable_root_of_the_riccati_equation():
    model = problem("-x(-1)^2 - 3*u^2", "u x", ["x = 1.1*x(-1) + u"], grid={"x": span(-1, 1, 41)})
    root = np.sqrt(0.96)
    P = solve_discrete_are([[1.1 * root]], [[root]], [[1.0]], [[3.0]])[0, 0]
    found = sp.guess(model, "A + B*x + C*x^2")
    assert found.verified and found.coefficients == pytest.approx(
        {"A": 0, "B": 0, "C": -P}, abs=1e-9
    )


def test_job_search():
    reservation = (1 - np.sqrt(1 - 0.9 * (0.9 + 2 * 0.3 * 0.1))) / 0.9
    found = sp.guess(sp.load("job_search_forever"), "max(w, R)/(1 - beta)")
    assert found.verified and found["R"] == pytest.approx(reservation, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "form"),
    [
        (sp.load("growth"), "A + B*k"),
        (sp.load("growth"), "log(k)"),
        (sp.load("brock_mirman"), "A + B*log(k)"),
        (sp.load("growth_shocks").with_parameters(delta=0.999), "A + B*log(k) + C*z"),
    ],
)
def test_a_wrong_form_fails(model, form):
    found = sp.guess(model, form)
    assert not found.verified and found.residual > 1e-8 and "FAILS" in str(found)


def test_a_name_that_is_also_a_parameter():
    model = problem("log(c)", "c k", ["c + k = A*k(-1)^0.3"], {"A": 1, "beta": 0.6})
    model, right = model.with_grid(k=span(0.04, 0.2, 9)), log_growth(0.3, 0.6)
    with pytest.warns(sp.SaddlepathWarning, match=r"coefficients=\['B'\]"):
        assert sp.guess(model, "A + B*log(k)").coefficients == pytest.approx(right)
    assert sp.guess(model, "A + B*log(k)", coefficients="A,B").verified
    assert sp.guess(model, "D + B*log(k)*2*A", coefficients=["D", "B"])["B"] == pytest.approx(
        right["B"] / 2
    )


def test_coefficients_that_only_count_together():
    assert "does not determine A, B" in sp.guess(sp.load("growth"), "A + B + C*log(k)").notes[0]


@pytest.mark.parametrize(
    ("model", "form", "code", "words"),
    [
        ("growth", "A + B*log(c)", 2, "c is not a state"),
        ("growth", "A + B*log(k(+1))", 2, "not a state"),
        ("growth", "A +", 2, "ends too soon"),
        ("growth", "A + B*log(-k)", 3, "the form fails"),
        ("new_keynesian", "A", 2, "no [problem]"),
        ("taxed_economy", "A", 2, "aggregates"),
    ],
)
def test_refusals(cli, model, form, code, words):
    run = cli("guess", model, "--form", form)
    assert run.code == code and words in run.err
