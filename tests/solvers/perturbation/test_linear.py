import pickle
import subprocess
import sys

import numpy as np
import pytest
from local_models import equations, growth, planner

import saddlepath as sp


def test_log_linear_is_exact_for_full_depreciation():
    solution = sp.solve(growth(), "linear")
    assert solution.rule["k"] == pytest.approx({"k(-1)": 0.3, "z": 1})
    assert solution.units == {"c": "log", "k": "log", "z": "level"}
    assert solution.at(k=0.05, z=0.1).policy["k"] == pytest.approx(0.285 * np.exp(0.1) * 0.05**0.3)
    assert solution.roots[:2] == pytest.approx([0.3, 1 / 0.285])


def test_levels_rescale_the_rule(cli):
    found = cli("solve", "brock_mirman", "--method", "linear", "--levels", "--json").json
    assert found["rule"]["k"] == pytest.approx({"k(-1)": 0.3, "z": found["steady_state"]["k"]})
    assert set(found["units"].values()) == {"level"}


def test_long_leads_and_lags():
    model = equations("a b", "a = 0.5*a(-3) + z(-2)", "b = 0.5*b(+3) + z(+2)")
    solution = sp.solve(model)
    assert solution.states == ("a", "a(-2)", "a(-3)", "z(-1)", "z(-2)")
    assert {k: v for k, v in solution.rule["a"].items() if v} == {"a(-3)": 0.5, "z(-2)": 1}
    assert solution.rule["b"]["z"] == pytest.approx(0.81 / (1 - 0.5 * 0.9**3))


def test_a_chain_enters_through_its_ar1():
    chain = {"values": [0.9, 1.1], "transition": [[0.8, 0.2], [0.2, 0.8]]}
    solution = sp.solve(equations("p", "p = 0.5*p(+1) + z", shocks={"z": chain}))
    assert solution.N[0, 0] == pytest.approx(0.6)
    assert solution.covariance[0, 0] == pytest.approx(0.01 * (1 - 0.36))
    assert solution.at(z=1.1).policy["p"] == pytest.approx(2 * np.exp(0.1 / 0.7 / 2))


def test_defines_with_leads_and_lags_are_reported_and_multipliers_are_not():
    defines = {"g": "c/c(-1)", "ahead": "k(+1)"}
    rule = sp.solve(growth(define=defines), "linear").rule
    assert rule["g"] == pytest.approx({"c(-1)": -1, "k(-1)": 0.3, "z": 1})
    assert rule["ahead"] == pytest.approx({"c(-1)": 0, "k(-1)": 0.09, "z": 1.2})
    assert list(sp.solve(growth("log(c - 0.5*c(-1))"), "linear").rule) == ["c", "k"]


@pytest.mark.parametrize("levels", [False, True])
def test_units_do_not_cost_accuracy(levels):
    model = growth("-(c - 0.6*c(-1))^-4", depreciation=0.1)
    small, large = (
        sp.solve(model.with_parameters(level=x), "linear", levels=levels) for x in (1, 500)
    )
    np.testing.assert_allclose(large.P, small.P, rtol=1e-9)


def test_a_power_of_zero_has_its_derivative():
    model = equations("a", "a = z^p + z^q", parameters={"p": 1, "q": 2})
    assert sp.solve(model, "second-order").rule["a"] == pytest.approx(
        {"constant": 0, "z": 1, "z^2": 1}
    )


def test_steps_follow_the_responses():
    solution = sp.solve(equations("a", "a = 0.5*a(-2) + z(-1)"))
    point, path = {**solution.at().state, "z": 0.01}, []
    for _ in range(6):
        policy = solution.policy_at(point)
        path.append(policy["a"])
        point = {**solution.step(point, policy), "z": 0.9 * point["z"]}
    np.testing.assert_allclose(path, sp.irf(solution, periods=6)["z"]["a"], atol=1e-15)


@pytest.mark.parametrize("method", ["linear", "second-order"])
def test_saved_and_pickled_solutions_are_the_same(method, tmp_path):
    solution = sp.solve(sp.load("hansen"), method)
    solution.save(tmp_path / "s.npz")
    for copy in (sp.load_solution(tmp_path / "s.npz"), pickle.loads(pickle.dumps(solution))):
        assert copy.to_dict() == solution.to_dict()
        assert copy.at(k=12).policy == solution.at(k=12).policy


def test_assumptions_are_noted():
    model = planner(
        "log(c) - n^2 - max(k - 5, 0)",
        "c k n",
        "c + k <= k(-1)^0.3*n^0.7",
        "k >= 0.01",
        grid={"n": [0.2, 0.6]},
    )
    text = repr(sp.solve(model, "linear"))
    for words in ("always to bind", "k >= 0.01 is slack", "max(k - 5, 0)", "grid for n is ignored"):
        assert words in text


def test_a_define_with_a_kink_is_left_blank():
    with pytest.warns(sp.SaddlepathWarning, match="size has a kink"):
        found = sp.solve(growth(define={"size": "abs(z)"}), "linear").to_dict()["rule"]
    assert found["size"]["z"] is None
    assert found["k"]["z"] == pytest.approx(1)


def test_a_linear_solve_loads_nothing_heavy():
    script = (
        "import sys, saddlepath as sp; repr(sp.solve(sp.load('hansen'), 'linear'));"
        "heavy = {'numba', 'pandas', 'sympy', 'matplotlib', 'scipy.linalg'} & set(sys.modules);"
        "import scipy.linalg; print(sorted(heavy), scipy.linalg.solve([[2.]], [1.]))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "[] [0.5]", done.stderr
