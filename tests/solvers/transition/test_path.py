import numpy as np
import pytest
from accuracy_models import OUTPUT, endless_cake, equations, habits, irreversible, problem, span
from numpy.testing import assert_allclose

import saddlepath as sp


def brock_mirman(k, shocks, share=0.3 * 0.95):
    path = []
    for z in shocks:
        path.append(k := share * np.exp(z) * k**0.3)
    return path


@pytest.mark.parametrize("k", [1e-6, 0.0017, 0.05, 1.7, 1000])
def test_closed_form_from_near_and_far(k):
    found = sp.path(sp.load("brock_mirman"), start={"k": k}, periods=12)
    assert_allclose(found["k"], brock_mirman(k, np.zeros(12)), rtol=1e-11)


def test_a_shock_starts_off_its_mean_and_decays():
    found = sp.path(sp.load("brock_mirman"), start={"z": 0.3}, periods=9)
    shocks = 0.3 * 0.9 ** np.arange(9)
    assert_allclose(found["z"], shocks)
    assert_allclose(found["k"], brock_mirman(0.285 ** (1 / 0.7), shocks), rtol=1e-11)


@pytest.mark.parametrize("k", [0.127, 127])
def test_the_first_periods_do_not_depend_on_how_many_are_asked_for(k):
    few, many = (sp.path(sp.load("hansen"), start={"k": k}, periods=n) for n in (3, 900))
    assert_allclose(few["c"], many["c"][:3], rtol=1e-10)
    assert many["k"][-1] == pytest.approx(many.steady_state["k"], rel=1e-9)
    assert_allclose(1 / many["c"][:-1], many["r"][1:] / many["c"][1:] / 1.01, rtol=1e-11)


def test_agrees_with_the_recursive_policy_while_investment_is_stuck_at_zero():
    model = irreversible()
    found, recursive = (
        sp.path(model, start={"k": 39}, periods=25),
        sp.solve(model, "time-iteration"),
    )
    inherited = np.r_[39, found["k"][:-1]]
    assert_allclose(recursive.policy_at({"k": inherited})["c"], found["c"], rtol=1e-7)
    stuck = found.binding["i >= 0"]
    assert stuck[0] and not stuck[-1]
    assert (found["i"][stuck] == 0).all() and (found["i"][~stuck] > 0).all()
    assert (found["mu_3"][stuck] > 0).all() and (found["mu_3"][~stuck] == 0).all()
    assert f"binds in periods 1 to {stuck.sum()}" in str(found)


def test_a_borrower_runs_down_to_the_limit_and_stays():
    model = problem("log(c)", "c a", ["c + a = 1 + 1.01*a(-1)", "a >= 0"])
    found = sp.path(model, start={"a": 3}, periods=30)
    free = found["a"][:-1] > 0
    growth = found["c"][1:] / found["c"][:-1]
    assert_allclose(growth[free], 0.96 * 1.01)
    assert (growth[~free] >= 0.96 * 1.01).all() and found["a"][-1] == 0


def test_habits_meet_their_own_euler_equation():
    found = sp.path(habits(), start={"k": 0.06, "c": 0.1}, periods=30)
    slope = 1 / (found["c"] - 0.6 * np.r_[0.1, found["c"][:-1]])
    value = slope[:-1] - 0.96 * 0.6 * slope[1:]
    returns = 0.36 * found["k"][:-2] ** -0.64 + 0.92
    assert_allclose(value[:-1], 0.96 * value[1:] * returns, rtol=1e-10)


def test_a_longer_lag_gives_two_economies_that_take_turns():
    model = problem("log(c)", "c k", ["c + k = k(-2)^0.3"], {"beta": 0.9})
    found = sp.path(model, start={"k(-1)": 0.5, "k(-2)": 0.01}, periods=8)
    for first, k in enumerate((0.01, 0.5)):
        assert_allclose(found["k"][first::2], brock_mirman(k, np.zeros(4), 0.3 * 0.81))


@pytest.mark.parametrize("first", [1, 4, 5])
def test_cake(first):
    found = sp.path(sp.load("cake"), start={"a": 10, "t": first})
    weights = 0.9 ** np.arange(6 - first)
    assert_allclose(found["c"], 10.5 / weights.sum() * weights * 1.05 ** np.arange(6 - first))
    assert found["a"][-1] == 0 and found.periods == range(first, 6)


def test_a_bequest_counts_as_one_more_period():
    ending = {"horizon": 80, "terminal": "2*log(a(-1))"}
    found = sp.path(problem("log(a(-1) - a)", "a", within=ending), start={"a": 1})
    weights = np.r_[0.96 ** np.arange(80), 2 * 0.96**80]
    assert_allclose(found["a"], 1 - weights.cumsum()[:-1] / weights.sum(), rtol=1e-9)


def test_with_no_steady_state_the_path_is_the_limit_of_finite_ones():
    growth = (0.9 * 1.02) ** 0.5
    found = sp.path(endless_cake(), start={"a": 5}, periods=6)
    assert_allclose(found["a"], 5 * growth ** np.arange(1, 7), rtol=1e-9)


@pytest.mark.parametrize("name", ["k", "K", "K(-1)"])
def test_households_start_with_the_aggregate(name):
    found = sp.path(sp.load("taxed_economy"), start={name: 0.01}, periods=6)
    assert_allclose(found["K"], brock_mirman(0.01, np.zeros(6), 0.75 * 0.3 * 0.95))
    assert_allclose(found["r"][0], 0.3 * 0.01**-0.7)


def test_a_unit_root_is_not_forced_back_to_the_steady_state():
    with pytest.warns(sp.SaddlepathWarning, match="not unique"):
        found = sp.path(problem("log(c)", "c a", ["c + a = 1 + a(-1)/beta"]), start={"a": 3})
    assert_allclose(found["a"], 3, rtol=1e-8)


def test_equations_with_a_lower_bound():
    stated = "x = x(+1) - (i - pi(+1)) + v", "pi = 0.99*pi(+1) + 0.1*x", "i = max(-0.01, 1.5*pi)"
    model = equations("x pi i", *stated, shocks={"v": {"rho": 0.7, "sigma": 0.01}})
    with pytest.warns(sp.SaddlepathWarning, match="2 steady states"):
        found = sp.path(model, start={"v": -0.02}, periods=200)
    x, pi, i, v = (found[name] for name in ("x", "pi", "i", "v"))
    assert i[0] == pytest.approx(-0.01) and abs(x[-1]) < 1e-12
    assert_allclose(x[:-1], x[1:] - i[:-1] + pi[1:] + v[:-1], atol=1e-14)


def test_a_dynare_file(tmp_path):
    file = tmp_path / "growth.mod"
    file.write_text(
        "var c k; varexo e; parameters a b; a = 0.3; b = 0.95;\n"
        "model; c + k = exp(e)*k(-1)^a; 1/c = b*a*exp(e(+1))*k^(a-1)/c(+1); end;\n"
        "initval; c = 0.4; k = 0.2; end; shocks; var e; stderr 0.01; end;\n"
    )
    found = sp.path(sp.load(file), start={"k": 0.02, "e": 0.1}, periods=4)
    assert_allclose(found["k"], brock_mirman(0.02, [0.1, 0, 0, 0]))


@pytest.mark.parametrize(("k", "end"), [(2.9, 1.21937), (8, 5.38637)])
def test_a_poverty_trap_ends_where_the_best_plan_does(k, end):
    found = sp.path(sp.load("skiba"), start={"k": k}, periods=100)
    assert found["k"][-1] == pytest.approx(end, rel=1e-5)
    assert "not proved concave" in found.notes[-1]


def test_a_kink_with_no_grid_to_settle_it_is_warned_of():
    budget = "c + k = max(k(-1)^0.3, 0.4*k(-1)^0.9)"
    with pytest.warns(sp.SaddlepathWarning, match="not proved concave"):
        sp.path(problem("log(c)", "c k", [budget]), start={"k": 0.1})


@pytest.mark.parametrize(
    ("model", "start", "words"),
    [
        (sp.load("new_keynesian").with_parameters(phi=0.5), {"v": 0.01}, "indeterminate"),
        (equations("x", "x = 1.1*x(-1)"), {"x": 1}, "explosive"),
        (sp.load("growth"), {"k": -1}, "no path was found from k"),
        (problem("log(c)", "c k", [f"c + k = {OUTPUT}"], within={"horizon": 9}), {"k": 1}, ">= 0"),
    ],
)
def test_no_path_is_given_where_there_is_not_exactly_one(model, start, words):
    with pytest.raises(sp.SolutionError, match=words):
        sp.path(model, start=start)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("hansen --from c=1", "Give k, z"),
        ("hansen --from kk=1", "Did you mean 'k'"),
        ("hansen --periods 0", "--periods"),
        ("cake", "--from a="),
        ("cake --from a=1,t=9", "from 1 to 5"),
        ("taxed_economy --from k=0.1,K=0.2", "two values"),
        ("job_search", "stopping"),
    ],
)
def test_bad_requests(cli, arguments, words):
    run = cli("path", *arguments.split())
    assert run.code == 2 and words in run.err


def test_a_fixed_cost_is_refused():
    model = problem(
        "log(c) - 0.1*(k != k(-1))", "c k", [f"c + k = {OUTPUT}"], grid={"k": span(1, 9, 9)}
    )
    with pytest.raises(sp.InputError, match="jump"):
        sp.path(model, start={"k": 2})


def test_command(cli, tmp_path):
    out = tmp_path / "path.csv"
    run = cli("path", "brock_mirman", "--from", "k=0.05", "--periods", 8, "--json", "--out", out)
    assert_allclose(run.json["path"]["k"], brock_mirman(0.05, np.zeros(8)))
    assert len(out.read_text().splitlines()) == 9
