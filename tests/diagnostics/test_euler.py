from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from accuracy_models import OUTPUT, equations, habits, irreversible, problem, span
from numpy.testing import assert_allclose

import saddlepath as sp
from saddlepath.diagnostics.residuals import marginal_values
from saddlepath.solvers.tabulated import GlobalSolution

SHOCK = {"z": {"rho": 0.8, "sigma": 0.01, "points": 3}}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stated(GlobalSolution):
    """A policy that the test writes down."""

    rule: object

    def policy_at(self, point):
        return self.rule(**point)


def stated(model, rule):
    solved = sp.solve(model, "vfi")
    kept = {field.name: getattr(solved, field.name) for field in fields(GlobalSolution)}
    return Stated(**kept | {"method": "stated"}, rule=rule)


@pytest.mark.parametrize("method", ["vfi", "linear", "second-order"])
def test_against_the_textbook_formula(method):
    solution = sp.solve(sp.load("growth_crra").with_grid(k=span(2, 11, 60)), method)
    errors, chain = sp.euler_errors(solution), solution.model.economy.shocks["z"].chain({})
    now = solution.policy_at({"k": errors.levels, "z": 0.0})
    k, z = now["k"][:, None], chain.values
    later = solution.policy_at({"k": k, "z": z})["c"] ** -2 * (0.36 * np.exp(z) * k**-0.64 + 0.92)
    implied = (0.96 * later @ chain.transition[2]) ** -0.5
    assert_allclose(10**errors.profile, abs(1 - implied / now["c"]), rtol=1e-6, atol=1e-13)
    assert errors.range_max >= errors.range_mean and errors.unit == "a share of consumption"


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
def test_a_known_mistake_has_its_known_size():
    def saving_too_much(k, z):
        output = np.exp(z) * k**0.3
        return {"k": 1.01 * 0.285 * output, "c": (1 - 1.01 * 0.285) * output}

    errors = sp.euler_errors(stated(sp.load("brock_mirman").with_grid(k=9), saving_too_much))
    assert_allclose(errors.cells, -2, atol=1e-9)


def test_a_finite_horizon_ends_at_its_limit():
    def eating(early):
        def rule(t, a):
            share = 0.1 / (1 - 0.9 ** (6 - t)) * np.where(t == 5, 1 - early, 1)
            return {"c": 1.05 * a * share, "a": 1.05 * a * (1 - share)}

        return sp.euler_errors(stated(sp.load("cake").with_grid(a=11), rule))

    assert eating(0).range_max < -13 and np.isnan(eating(0).ergodic_max)
    # What is left uneaten is the error of the last period.
    assert eating(1e-4).equations["a >= 0"].range_max == pytest.approx(-4, abs=1e-3)


def test_a_terminal_value_enters_the_last_condition():
    ending = {"horizon": 2, "terminal": "log(a(-1))"}
    model = problem("log(a(-1) - a)", "a", within=ending, grid={"a": span(0, 1, 21)})

    def rule(t, a):
        return {"a": a * (1 - 0.04 / (1 - 0.96 ** (4 - t)))}

    assert sp.euler_errors(stated(model, rule)).range_max < -13


def test_tomorrows_multiplier_counts_where_investment_is_irreversible():
    errors = sp.euler_errors(irreversible(), "time-iteration")
    assert errors.range_max < -7 and "i >= 0 binds" in errors.notes[0]


def test_breaking_a_limit_is_an_error():
    solution = sp.solve(irreversible(), "linear", levels=True)
    errors = sp.euler_errors(solution)
    top = solution.at(k=40).policy
    expected = np.log10(-top["i"] / top["c"])
    assert errors.equations["i >= 0"].range_max == pytest.approx(expected, abs=1e-3)
    assert errors.range_max >= errors.equations["i >= 0"].range_max


def test_the_way_a_problem_is_written_changes_nothing():
    ways = [
        problem("log(c)", "c k", [f"c + k = {OUTPUT}"]),
        problem("log(c)", "c k", [f"c + k <= {OUTPUT}"]),
        problem("log(x)", "x k", [f"k = {OUTPUT} - x", "k >= 0"]),
    ]
    first, *others = (sp.euler_errors(model, "linear").profile for model in ways)
    for other in others:
        assert_allclose(other, first, atol=1e-6)


def test_habits_look_two_periods_ahead():
    solution = sp.solve(habits(), "linear")
    errors, rest = sp.euler_errors(solution), solution.steady_state
    c, k = [errors.levels], [np.full(len(errors.levels), rest["k"])]
    for _ in range(3):
        policy = solution.policy_at({"c": c[-1], "k": k[-1]})
        c, k = [*c, policy["c"]], [*k, policy["k"]]
    slope = [1 / (c[t + 1] - 0.6 * c[t]) for t in range(3)]
    later = 0.96 * (slope[1] - 0.576 * slope[2]) * (0.36 * k[1] ** -0.64 + 0.92)
    implied = 1 / (later + 0.576 * slope[1]) + 0.6 * c[0]
    assert_allclose(10**errors.profile, abs(1 - implied / c[1]), rtol=1e-4, atol=1e-12)


def test_several_stocks_have_an_equation_each():
    model = problem("log(c)", "c k h", ["c + k + h = exp(z)*k(-1)^0.3*h(-1)^0.4"], shocks=SHOCK)
    errors = sp.euler_errors(model, "linear")
    assert {"Euler equation for k", "Euler equation for h"} <= set(errors.equations)
    assert errors.range_max < -12


def test_a_sampled_tree_gives_what_the_whole_tree_does(monkeypatch):
    model = problem("log(c)", "c k", ["c + k = exp(z)*k(-3)^0.3 + 0.9*k(-1)"], shocks=SHOCK)
    whole = sp.euler_errors(model, "linear")
    monkeypatch.setattr(marginal_values, "_WIDEST", 6000)
    sampled = sp.euler_errors(model, "linear")
    assert_allclose(sampled.cells, whole.cells, atol=0.05)
    assert "approximated" in sampled.notes[0] and not whole.notes


def test_with_no_consumption_the_unit_is_stated():
    exact = sp.euler_errors(sp.solve(sp.load("seesaw"), "linear", levels=True))
    coarse = sp.euler_errors(sp.load("seesaw").with_grid(x=20), "vfi")
    assert exact.range_max < -13 < -3 < coarse.range_max and "no consumption" in exact.unit


def test_written_equations_give_the_errors_of_the_problem():
    budget = f"c + k = exp(z)*{OUTPUT}"
    agent = problem("log(c)", "c k", [budget], shocks=SHOCK)
    euler = "1/c = beta*(alpha*exp(z(+1))*k^(alpha - 1) + 1 - delta)/c(+1)"
    written = equations("c k", euler, budget, shocks=SHOCK, parameters=dict(agent.parameters))
    a, b = (sp.euler_errors(model, "linear") for model in (agent, written))
    assert_allclose(a.cells[2:], b.cells[2:], atol=1e-6)


def test_long_leads_and_a_wrong_rule():
    model = equations("p", "p = 0.5*p(+2) + z", shocks=SHOCK)
    solution = sp.solve(model, "linear")
    assert sp.euler_errors(solution).range_max < -15
    wrong = sp.euler_errors(replace(solution, _G=1.1 * solution._G))
    assert 10**wrong.range_max == pytest.approx(0.1 * 2**0.5 * 0.01 / 0.6)


def test_a_stopping_problem_has_none():
    with pytest.raises(sp.InputError, match="no Euler equation"):
        sp.euler_errors(sp.load("job_search"))


def test_the_range_counts_an_error_that_only_the_simulation_finds():
    agent = {"maximize": "log(c)", "discount": 0.9, "choose": ["c", "k"]}
    agent["subject_to"] = ["c + k = k(-1)^0.3"]
    model = sp.Model.from_dict({"problem": agent, "grid": {"k": span(0.1, 0.2, 20)}})

    def rule(k):
        """Exact, but right at the steady state."""
        saving = np.where(abs(k - 0.27 ** (1 / 0.7)) < 1e-9, 0.28, 0.27)
        return {"k": saving * k**0.3, "c": (1 - saving) * k**0.3}

    found = sp.euler_errors(stated(model, rule))
    assert found.range_mean < -14
    assert found.range_max == found.ergodic_max > -2
    assert found.worst["k"] == pytest.approx(0.27 ** (1 / 0.7))
