import pickle

import numpy as np
import pytest
from economies import ECONOMIES, build, draw, planner, sides

import saddlepath as sp
from saddlepath.expressions.graph import make, sym

GROWTH = {"alpha": 0.3, "beta": 0.96, "delta": 0.1}
BUDGET = "c + k = k(-1)^alpha + (1 - delta)*k(-1)"
GOLDEN = (0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7)

pytestmark = pytest.mark.filterwarnings("error")


def growth(maximize, *subject_to, choose="c k", **sections):
    problem = planner(maximize, choose, *subject_to)
    return sp.Model.from_dict({"parameters": GROWTH, "problem": problem} | sections)


def equations(variables, *texts, **sections):
    closure = {"variables": variables.split(), "equations": list(texts)}
    return sp.Model.from_dict({"equilibrium": closure} | sections)


def saver(beta, *bounds, **sections):
    problem = planner("log(c)", "c a", "c + a = 1 + (1 + r)*a(-1)", *bounds)
    data = {"parameters": {"beta": beta, "r": 0.05}, "problem": problem}
    return sp.Model.from_dict(data | sections)


@pytest.mark.parametrize("name", ECONOMIES)
def test_found_with_no_guess_over_a_range_of_calibrations(name):
    random = np.random.default_rng(0)
    for _ in range(20):
        for fact, left, right in sides(name, sp.steady_state(draw(name, random))):
            assert left == pytest.approx(right, rel=1e-8), fact


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("crra", {"sigma": 10, "beta": 0.999, "A": 800}),
        ("crra", {"sigma": 1}),
        ("crra", {"delta": 0}),
        ("crra", {"delta": 1}),
        ("habits", {"h": 0, "phi": 0}),
        ("adjustment_costs", {"phi": 0, "kappa": 0}),
        ("ces", {"rho": 1e-4}),
        ("ces", {"rho": 0.2}),
        ("open_economy", {"dbar": -5000}),
        ("calvo", {"target": 1}),
    ],
)
def test_extreme_and_degenerate_parameters(name, changes):
    for fact, left, right in sides(name, sp.steady_state(build(name, **changes))):
        assert left == pytest.approx(right, rel=1e-8), fact


def test_zero_is_exact_so_that_nobody_takes_its_log():
    steady = sp.steady_state(build("open_economy", dbar=0))
    assert steady["d"] == steady["tb"] == 0
    model = equations("x y", "exp(x) + y = 1", "y + y^3 = 0.2*x + x^3")
    assert dict(sp.steady_state(model).values) == {"x": 0, "y": 0}


def test_negative_values_in_the_thousands():
    steady = sp.steady_state(equations("x y", "x = 0.5*x(-1) - 4010", "y^3 + y = x"))
    assert (steady["x"], steady["y"]) == pytest.approx((-8020, -20))


def test_never_the_trivial_root():
    steady = sp.steady_state(equations("k", "k = 0.2*k(-1)^0.3 + 0.9*k(-1)"))
    assert steady["k"] == pytest.approx(2 ** (1 / 0.7))


def test_an_integer_valued_exponent_does_not_allow_negative_consumption():
    with pytest.raises(sp.SolutionError, match="must be positive"):
        sp.steady_state(build("open_economy", sigma=2, dbar=1e4))


@pytest.mark.parametrize("utility", ["-(c - 5)^2", "-exp(-2*c)", "-1/c", "c", "sqrt(c)"])
def test_the_modified_golden_rule_holds_for_any_utility(utility):
    assert sp.steady_state(growth(utility, BUDGET))["k"] == pytest.approx(GOLDEN)


def test_a_power_of_something_that_is_zero_at_rest():
    firm = growth(
        "k(-1)^alpha - i - abs(i - delta*k(-1))^2.5", "k = (1 - delta)*k(-1) + i", choose="i k"
    )
    assert sp.steady_state(firm)["k"] == pytest.approx(GOLDEN)


def test_the_result_does_not_depend_on_what_came_before():
    def fresh():
        return sp.Model.from_dict(ECONOMIES["two_sectors"].data)

    used = fresh()
    sp.steady_state(used.with_parameters(sigma=9, psi=7))
    assert sp.steady_state(used).values == sp.steady_state(fresh()).values


def test_competition_is_differentiated_before_it_is_aggregated():
    steady = sp.steady_state(sp.load("taxed_economy"))
    assert steady["K"] == steady["k"] == pytest.approx((0.75 * 0.3 * 0.95) ** (1 / 0.7))


def test_prices_that_clear_markets():
    tree = growth(
        "log(c)",
        "c + p*s = (p + 2)*s(-1)",
        choose="c s",
        equilibrium={"aggregates": {"S": "s"}, "variables": ["p"], "equations": ["S = 1"]},
    )
    assert sp.steady_state(tree)["p"] == pytest.approx(2 * 0.96 / 0.04)


def test_many_generations():
    last, work = 19, 14
    names = [f"c{j}" for j in range(last + 1)] + [f"a{j}" for j in range(last)]
    budgets = [
        f"c{j} + {f'a{j}' if j < last else 0} = {f'R*a{j - 1}(-1)' if j else 0} + {int(j < work)}*w"
        for j in range(last + 1)
    ]
    eulers = [f"c{j}^(-2.5) = 0.95*R(+1)*c{j + 1}(+1)^(-2.5)" for j in range(last)]
    firms = [f"R = 0.3*(K(-1)/{work})^(-0.7) + 0.8", f"w = 0.7*(K(-1)/{work})^0.3"]
    saving = "K = " + " + ".join(names[last + 1 :])
    s = sp.steady_state(equations(" ".join([*names, "K R w"]), *budgets, *eulers, *firms, saving))
    spent = sum(s[f"c{j}"] for j in range(last + 1)) + 0.2 * s["K"]
    assert spent == pytest.approx(s["K"] ** 0.3 * work**0.7)


def test_both_roots_of_a_poverty_trap_are_reported_and_a_guess_chooses():
    low, high = ((a * 0.3 / (1 / 0.9 - 0.85)) ** (1 / 0.7) for a in (1, 1.6))
    with pytest.warns(sp.SaddlepathWarning, match="at least 2 steady states"):
        steady = sp.steady_state(sp.load("skiba"))
    assert (steady["k"], steady.others[0]["k"]) == pytest.approx((high + 3, low))
    logistic = ("x", "x = 2.5*x(-1)*(1 - x(-1))")
    with pytest.warns(sp.SaddlepathWarning):
        assert sp.steady_state(equations(*logistic))["x"] == pytest.approx(0.6)
        assert sp.steady_state(equations(*logistic, guess={"x": 0}))["x"] == 0


def test_a_warning_is_not_lost_to_an_earlier_quiet_solve():
    model = equations("x", "x = 2.5*x(-1)*(1 - x(-1))")
    sp.check(model)
    with pytest.warns(sp.SaddlepathWarning, match="at least 2 steady states"):
        sp.solve(model, "linear")


def test_the_liquidity_trap_is_not_the_first_choice():
    model = equations("R pi", "R = pi(+1)/0.99", "R = max(1, 1.005/0.99*(pi/1.005)^1.5)")
    with pytest.warns(sp.SaddlepathWarning, match="at least 2"):
        assert sp.steady_state(model)["pi"] == pytest.approx(1.005)


@pytest.mark.parametrize(("sections", "wealth"), [({}, 0), ({"guess": {"a": 3}}, 3)])
def test_a_unit_root_is_pinned_and_announced(sections, wealth):
    with pytest.warns(sp.SaddlepathWarning, match="not unique.*c and a"):
        steady = sp.steady_state(saver("1/1.05", **sections))
    assert (steady["a"], steady["c"]) == pytest.approx((wealth, 1 + 0.05 * wealth))


def test_a_budget_binds_and_a_bound_is_slack():
    steady = sp.steady_state(build("inequalities"))
    assert steady.binding == {0, 1}
    assert steady["mu_1"] == pytest.approx(steady["c"] ** -2)
    rows = steady.to_dict()["inequalities"]
    assert [row["binds"] for row in rows] == [True, True, False, False]
    assert rows[2]["gap"] == pytest.approx(steady["i"])
    assert "binds" in str(steady)


def test_a_bound_that_would_be_broken_binds():
    assert sp.steady_state(growth("log(c)", BUDGET, "k <= 2", "k >= 1"))["k"] == 2
    impatient = sp.steady_state(saver(0.9, "a >= -2"))
    assert impatient["a"] == -2
    assert impatient["mu_2"] == pytest.approx((1 - 0.9 * 1.05) / 0.9)


def test_a_bound_that_is_only_just_met_is_announced():
    with pytest.warns(sp.SaddlepathWarning) as caught:
        sp.steady_state(saver("1/1.05", "a >= 0"))
    assert any("holds with equality" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: saver(0.9), r"Euler equation for a cannot hold.*beta.*0\.055"),
        (lambda: growth("log(c)", BUDGET.replace("=", ">=")), "Check its direction"),
        (lambda: growth("log(c)", BUDGET.replace("=", "<")), "write <="),
        (lambda: growth("log(c)", BUDGET, "k >= 5", "k <= 4"), "'k >= 5'.*broken"),
        (lambda: growth("log(c)", "c + k = k(-1)/beta + k(-1)^alpha"), "Euler equation for k"),
        (lambda: equations("x", "x = x(-1) + 1"), r"'x = x\(-1\) \+ 1' cannot hold"),
        (lambda: equations("x y", "x^2 + y^2 + 1 = x*y", "x^3 = y^3 + exp(x*y)"), "no x and y"),
        (lambda: build("crra", delta=-0.5), "k satisfies the Euler equation for k"),
    ],
)
def test_a_failure_names_what_is_at_fault(model, message):
    with pytest.raises(sp.SolutionError, match=message):
        sp.steady_state(model())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hansen", "--set", "beta=1"], "discount factor is 1"),
        (["hansen", "--set", "psi=1.1"], "never settles"),
        (["cake"], "finite horizon"),
        (["job_search_forever"], "stopping problem"),
        (["aiyagari"], "stationary distribution"),
    ],
)
def test_models_that_have_none_are_bad_input(cli, arguments, message):
    run = cli("steady", *arguments)
    assert run.code == 2
    assert message in run.err


def test_the_result():
    model = sp.load("hansen")
    steady = sp.steady_state(model)
    assert sp.steady_state(model) is steady
    ratio = sym("i", 1) / make("ss", sym("k", -1))
    assert steady.evaluate(ratio) == pytest.approx(steady["delta"])
    assert pickle.loads(pickle.dumps(steady)).to_dict() == steady.to_dict()
    with pytest.raises(sp.InputError, match="Did you mean 'theta'"):
        steady["thetta"]
    with pytest.raises(sp.InputError, match="takes a Model, not a str"):
        sp.steady_state("hansen")


def test_an_undefined_define_spoils_nothing_else():
    found = sp.steady_state(growth("log(c)", BUDGET, define={"odd": "log(-c)"})).to_dict()
    assert found["steady_state"]["odd"] is None
    assert found["steady_state"]["k"] == pytest.approx(GOLDEN)


def test_a_shock_about_zero_that_stands_for_a_level_is_named():
    shocks = {"A": {"rho": 0.9, "sigma": 0.01}}
    with pytest.raises(sp.SolutionError, match=r"write exp\(A\), or give it mean = 1"):
        sp.steady_state(growth("log(c)", "c + k = A*k(-1)^alpha", shocks=shocks))
    with pytest.raises(sp.SolutionError) as caught:
        sp.steady_state(equations("x", "x = x(-1) + 1 + 2*A", shocks=shocks))
    assert "exp(A)" not in str(caught.value)
