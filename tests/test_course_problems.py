"""Problems from a graduate course, written from the manual, each against its own solution."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("error::saddlepath.SaddlepathWarning")

Y, P = np.array([0.7, 1.2]), np.array([[0.8, 0.2], [0.3, 0.7]])


def model_of(text):
    """With the chain y, if the text uses no shock of its own."""
    chain = {"y": {"values": Y, "transition": P}}
    return sp.Model.from_dict({"shocks": chain} | tomllib.loads(text))


def fixed_point(step, value):
    for _ in range(5000):
        value, last = step(value), value
        if abs(value - last).max() <= 1e-11 * abs(value).max():
            return value
    raise AssertionError("the reference did not converge")


def ahead(value):
    """From a table over (stock, y), its expectation over (y, chosen stock)."""
    return P @ value.T


def log(c):
    return np.where(c > 1e-12, np.log(np.maximum(c, 1e-12)), -np.inf)


def test_lucas_tree_and_term_structure():
    model = model_of("""
        [equilibrium]
        variables = ["p", "q1", "q2"]
        equations = ["p = E[m*(p(+1) + y(+1))]", "q1 = E[m]", "q2 = E[m*q1(+1)]"]
        [define]
        m = "0.95*(y(+1)/y)^(-2)"
        variance = "E[(y(+1) - E[y(+1)])^2]"
    """)
    prices, policy = 0.95 * P * (Y / Y[:, None]) ** -2, sp.solve(model, "time-iteration").policy
    assert_allclose(policy["p"], np.linalg.solve(np.eye(2) - prices, prices @ Y))
    assert_allclose(policy["q2"], (prices @ prices).sum(axis=1))
    assert_allclose(policy["variance"], P @ Y**2 - (P @ Y) ** 2)


EPSTEIN_ZIN = """
    parameters = { gamma = 5, psi = 1.5 }
    define = { ce = "E[U(+1)^(1 - gamma)]^(1/(1 - gamma))" }
    grid = { a = { min = 0, max = 3, points = 16 } }
    [problem]
    value = "U"
    maximize = "(0.1*c^(1 - 1/psi) + 0.9*ce^(1 - 1/psi))^(1/(1 - 1/psi))"
    choose = ["c", "a"]
    subject_to = ["c + a = 1.03*a(-1) + y", "0 <= a <= 3"]
"""


def epstein_zin(gamma, psi, points):
    a, power = np.linspace(0, 3, points), 1 - 1 / psi
    c = 1.03 * a[:, None, None] + Y[:, None] - a
    feasible, c = c > 1e-12, np.maximum(c, 1e-12)

    def step(v):
        ce = (
            np.exp(ahead(np.log(v))) if gamma == 1 else ahead(v ** (1 - gamma)) ** (1 / (1 - gamma))
        )
        both = (0.1 * c**power + 0.9 * ce**power) ** (1 / power) if power else c**0.1 * ce**0.9
        return (both * feasible).max(axis=2)

    return fixed_point(step, np.ones((points, 2)))


@pytest.mark.parametrize(("gamma", "psi"), [(5, 1.5), (0.5, 0.5), (1, 0.5), (5, 1), (1, 1)])
def test_epstein_zin_saving(gamma, psi):
    model = model_of(EPSTEIN_ZIN).with_parameters(gamma=gamma, psi=psi)
    assert_allclose(sp.solve(model).value, epstein_zin(gamma, psi, 16), rtol=1e-8)


@pytest.mark.parametrize(
    "price",
    [
        'q = "E[(1 - d(+1))*(0.52 + 0.5*q(+1))]/1.02"',
        'payoff = "(1 - d)*(0.52 + 0.5*q)"\nq = "E[payoff(+1)]/1.02"',
    ],
)
def test_long_term_debt(price):
    solution = sp.solve(
        model_of(f"""
        grid = {{ b = {{ min = 0, max = 4, points = 11 }}, d = [0, 1] }}
        [problem]
        maximize = "log(c)"
        discount = 0.8
        commitment = false
        choose = ["c", "b", "d"]
        taste = {{ d = 0.2, b = 0.1 }}
        subject_to = [
          "c = (1 - d)*(y - 0.52*b(-1) + q*(b - 0.5*b(-1))) + d*0.7",
          "d >= d(-1)", "d*b = 0", "0 <= b <= 4",
        ]
        [define]
        {price}
    """)
    )
    b, autarky = np.linspace(0, 4, 11), np.log(0.7) / 0.2

    def step(both):
        value, payoff = both
        q = ahead(payoff) / 1.02
        c = Y[:, None] - 0.52 * b[:, None, None] + q * (b - 0.5 * b[:, None, None])
        worth = np.maximum(log(c), -1e6) + 0.8 * ahead(value)
        repay = 0.1 * logsumexp(worth / 0.1, axis=2)
        value = 0.2 * np.logaddexp(repay / 0.2, autarky / 0.2)
        resale = (softmax(worth / 0.1, axis=2) * q).sum(axis=2)
        return np.array([value, np.exp((repay - value) / 0.2) * (0.52 + 0.5 * resale)])

    value, payoff = fixed_point(step, np.zeros((2, 11, 2)))
    assert payoff.min() < 0.1 < 0.9 < payoff.max()
    assert_allclose(solution.value[:, 0], value, atol=1e-8)
    assert_allclose(solution.schedules["q"][:, 0], ahead(payoff).T / 1.02, atol=1e-8)


def test_quasi_hyperbolic_saving():
    model = model_of("""
        grid = { k = { min = 0.02, max = 0.3, points = 141 } }
        [problem]
        value = "V"
        maximize = "log(c) + 0.95*E[V(+1) - (1 - 0.7)*log(c(+1))]"
        commitment = false
        horizon = 2
        choose = ["c", "k"]
        subject_to = ["c + k = y*k(-1)^0.3", "k >= 0.02"]
    """)
    k = np.linspace(0.02, 0.3, 141)
    output = Y * k[:, None] ** 0.3
    worth = log(output[..., None] - k) + 0.7 * 0.95 * ahead(log(output - k[0]))
    assert_allclose(sp.solve(model).value[0], worth.max(axis=2))


RETIREMENT = """
    parameters = { wage = [1, 1.3, 1.2, 0.9], survival = [0.99, 0.95, 0.9, 0] }
    grid = { a = { min = 0, max = 4, points = 21 }, work = [0, 1] }
    [problem]
    maximize = "log(c) - 0.5*work"
    discount = "0.96*survival[t]"
    horizon = 4
    choose = ["c", "a", "work"]
    subject_to = [
      "c + a = 1.03*a(-1) + work*wage[t]*y + 0.4*(1 - work)", "a >= 0", "work <= work(-1)"
    ]
"""


def retirement(points, taste):
    a, value = np.linspace(0, 4, points), np.zeros((points, 2, 2))
    for wage, survival in zip([0.9, 1.2, 1.3, 1], [0, 0.9, 0.95, 0.99], strict=True):
        worth = [
            log(1.03 * a[:, None, None] + income[:, None] - a)
            + 0.96 * survival * ahead(value[:, work])
            - 0.5 * work
            for work, income in enumerate([0.4 + 0 * Y, wage * Y])
        ]
        best = np.max(worth, axis=3)
        free = taste * logsumexp(best / taste, axis=0) if taste else best.max(axis=0)
        value = np.stack([best[0], free], axis=1)
    return value


def test_retirement_with_taste_shocks():
    model = model_of(RETIREMENT + "taste = { work = 0.2 }")
    assert_allclose(sp.solve(model).value[0], retirement(21, 0.2))


def test_retirement_stays_discrete_beside_continuous_saving():
    solution = sp.solve(model_of(RETIREMENT), "vfi-continuous")
    assert set(solution.policy["work"].flat) == {0, 1}
    assert_allclose(solution.value[0], retirement(401, 0)[::20], atol=2e-4)


def test_occupational_choice():
    model = model_of("""
        parameters = { base = [0.8, 0.2, -0.3], load = [0, 0.7, 1.3] }
        define = { farmer = "(j == 1)" }
        grid = { j = [1, 2, 3] }
        [problem]
        maximize = "base[j] + load[j]*y - 0.3*(j != j(-1))"
        discount = 0.9
        choose = ["j"]
        taste = { j = 0.25 }
    """)
    pay = [0.8, 0.2, -0.3] + Y[:, None] * [0, 0.7, 1.3] - 0.3 * (1 - np.eye(3))[:, None]
    value = fixed_point(lambda v: 0.25 * logsumexp(4 * (pay + 0.9 * ahead(v)), 2), np.zeros((3, 2)))
    for method in ("vfi", "vfi-continuous"):
        assert_allclose(sp.solve(model, method).value, value)
    odds = softmax(4 * (pay + 0.9 * ahead(value)), axis=2)
    mass = np.linalg.matrix_power((odds[..., None] * P[:, None]).reshape(6, 6), 500)[0]
    assert sp.moments(model, filter="none").mean["farmer"] == pytest.approx(mass[:2].sum(), 1e-5)


def test_menu_costs():
    model = model_of("""
        grid = { p = { min = 0.6, max = 1.3, points = 36 } }
        [problem]
        maximize = "-(p - y)^2 - 0.02*(p != p(-1) - 0.02)"
        discount = 0.9
        choose = ["p"]
    """)
    p = np.linspace(0.6, 1.3, 36)
    profit = -((p - Y[:, None]) ** 2) - 0.02 * (abs(p - p[:, None, None] + 0.02) > 1e-9)
    value = fixed_point(lambda v: (profit + 0.9 * ahead(v)).max(axis=2), np.zeros((36, 2)))
    assert_allclose(sp.solve(model).value, value)


def test_durable_replacement():
    model = model_of("""
        grid = { buy = [0, 1], d = { min = 0.1, max = 1, points = 10 } }
        [problem]
        maximize = "log(c) + 0.3*log(d)"
        discount = 0.9
        choose = ["c", "d", "buy"]
        subject_to = ["d = buy + (1 - buy)*max(d(-1) - 0.1, 0.1)", "c = y - buy*(0.5 - 0.2*d(-1))"]
    """)
    d, older = np.linspace(0.1, 1, 10)[:, None], np.maximum(np.arange(10) - 1, 0)

    def step(v):
        keep = np.log(Y) + 0.3 * np.log(d[older]) + 0.9 * ahead(v).T[older]
        return np.maximum(keep, np.log(Y - 0.5 + 0.2 * d) + 0.9 * ahead(v).T[-1])

    value, continuous = fixed_point(step, np.zeros((10, 2))), sp.solve(model, "vfi-continuous")
    assert_allclose(sp.solve(model).value, value)
    assert_allclose(continuous.value, value)
    assert len(continuous.nodes[0]) == 10
    assert set(sp.simulate(model, periods=30).to_frame()["buy"]) == {0, 1}


@pytest.mark.parametrize(
    ("problem", "worth"),
    [
        (
            'maximize = "-1/c"\ndiscount = "(1 + c)^(-0.15)"',
            lambda c, v: -1 / c + (1 + c) ** -0.15 * ahead(v),
        ),
        (
            'maximize = "log(c)"\ndiscount = "1.15 - 0.2*y"',
            lambda c, v: np.log(c) + (1.15 - 0.2 * Y[:, None]) * ahead(v),
        ),
        (
            'maximize = "log(c) + E[(1.05 - 0.15*y(+1))*V(+1)]"\nvalue = "V"',
            lambda c, v: np.log(c) + ahead((1.05 - 0.15 * Y) * v),
        ),
    ],
    ids=["Uzawa", "a discount factor that is sometimes over 1", "one that is known later"],
)
def test_growth_with_a_varying_discount_factor(problem, worth):
    model = model_of(f"""
        grid = {{ k = {{ min = 0.3, max = 3.5, points = 33 }} }}
        [problem]
        choose = ["c", "k"]
        subject_to = ["c + k = y*k(-1)^0.3 + 0.8*k(-1)", "c > 0"]
        {problem}
    """)
    k = np.linspace(0.3, 3.5, 33)
    c = Y[:, None] * k[:, None, None] ** 0.3 + 0.8 * k[:, None, None] - k
    value = fixed_point(
        lambda v: np.where(c > 0, worth(np.maximum(c, 1e-9), v), -np.inf).max(axis=2),
        np.zeros((33, 2)),
    )
    assert_allclose(sp.solve(model).value, value, rtol=1e-7)
    values = [sp.solve(model, method).value for method in ("vfi-continuous", "time-iteration")]
    assert_allclose(*values, rtol=1e-6)
    assert_allclose(values[0], value, rtol=0.02)


def test_habits():
    model = model_of("""
        grid.k = { min = 0.05, max = 0.35, points = 21 }
        grid.c = { min = 0.2, max = 0.8, points = 21 }
        [problem]
        maximize = "log(c) - 0.5*log(c(-1))"
        discount = 0.9
        choose = ["c", "k"]
        subject_to = ["c + k = y*k(-1)^0.3"]
    """)
    chosen = sp.solve(model, "time-iteration", interpolation="cubic").at(k=0.2, c=0.5, y=0.7).policy
    assert chosen["k"] == pytest.approx(0.3 * 0.9 * 0.7 * 0.2**0.3, rel=1e-3)


@pytest.mark.parametrize(("money", "goods"), [(1e6, 1e-4), (1e-4, 1e6)])
def test_adjustment_costs_in_odd_units(money, goods):
    model = model_of(f"""
        parameters = {{ S = {money}, Q = {goods} }}
        grid = {{ x = {{ min = "0.2*Q", max = "0.8*Q", points = 11 }} }}
        [problem]
        maximize = "S*((y - x/Q)*x/Q - 2*((x - x(-1))/Q)^2)"
        discount = 0.9
        choose = ["x"]
    """)
    # The Euler equation is y - 9.6 x + 4 x(-1) + 3.6 E x(+1) = 0.
    root = np.roots([3.6, -9.6, 4]).min()
    target = np.linalg.solve((9.6 - 3.6 * root) * np.eye(2) - 3.6 * P, Y)
    for method in ("vfi-continuous", "time-iteration"):
        chosen = sp.solve(model, method).at(x=0.4 * goods, y=0.7).policy
        assert chosen["x"] / goods == pytest.approx(0.4 * root + target[0])


def test_a_worker_and_a_capitalist():
    model = model_of("""
        shocks = { z = { rho = 0.8, sigma = 0.02, points = 3 } }
        equilibrium = { variables = ["w", "R"], equations = ["L = n", "K = k(-1)"] }
        [agents.worker]
        maximize = "log(cw) - n^2/2"
        choose = ["cw", "n"]
        subject_to = ["cw = w*n"]
        [agents.capitalist]
        maximize = "log(ck)"
        discount = 0.95
        choose = ["ck", "k"]
        subject_to = ["ck + k = R*k(-1)"]
        [agents.firm]
        maximize = "exp(z)*K^0.3*L^0.7 - w*L - R*K"
        choose = ["L", "K"]
    """)
    for method in ("linear", "time-iteration"):
        chosen = sp.solve(model, method).at(k=0.15, z=0).policy
        assert chosen["k"] == pytest.approx(0.95 * 0.3 * 0.15**0.3)
    assert sp.check(model)["determinate"].status == "follows"
    with pytest.raises(sp.InputError, match="Use time-iteration, linear"):
        sp.solve(model, "vfi")


def test_a_bandit():
    model = model_of("""
        shocks = { u = { distribution = "uniform(0, 1)", points = 60 } }
        define = { p = "(1 + s(-1))/(2 + n(-1))" }
        grid = { pull = [0, 1], n = [0, 1, 2, 3, 4], s = [0, 1, 2, 3, 4] }
        [problem]
        maximize = "pull(-1)*(u < p) + (1 - pull(-1))*0.55"
        discount = 0.95
        horizon = 5
        choose = ["pull", "n", "s"]
        subject_to = ["n = n(-1) + pull(-1)", "s = s(-1) + pull(-1)*(u < p)"]
    """)

    def risky(left, n, s):
        p = (1 + s) / (2 + n)
        return p + 0.95 * (p * best(left - 1, n + 1, s + 1) + (1 - p) * best(left - 1, n + 1, s))

    def best(left, n, s):
        return max(risky(left, n, s), 0.55 + 0.95 * best(left - 1, n, s)) if left else 0

    assert sp.solve(model).value[1, 1, 0, 0].mean() == pytest.approx(risky(4, 0, 0))


def test_selling_a_house_by_a_deadline():
    model = model_of("""
        parameters = { upkeep = [0.1, 0.1, 0.2, 0.3] }
        [problem]
        maximize = "-upkeep[t]"
        discount = "0.95*(1 - 0.05*t)"
        horizon = 4
        stop = { payoff = "2*y - upkeep[t]/2" }
        terminal = "2"
    """)
    value = np.full(2, 2.0)
    for t, upkeep in reversed(list(enumerate([0.1, 0.1, 0.2, 0.3], 1))):
        value = np.maximum(2 * Y - upkeep / 2, 0.95 * (1 - 0.05 * t) * P @ value - upkeep)
    assert_allclose(sp.solve(model).value[0], value)


@pytest.mark.parametrize(
    ("bonus", "grid", "warning"),
    [
        ("0.1*(k(-1) > 2)", "{ min = 1, max = 5, points = 9 }", "makes the value jump"),
        ("0", "[1, 2, 3, 4, 5]", "lists whole numbers"),
    ],
)
def test_continuous_choice_says_where_it_changes_the_problem(bonus, grid, warning):
    model = model_of(f"""
        grid = {{ k = {grid} }}
        [problem]
        maximize = "log(c) + {bonus}"
        discount = 0.9
        choose = ["c", "k"]
        subject_to = ["c + k = 6*y*k(-1)^0.3", "1 <= k <= 5"]
    """)
    with pytest.warns(sp.SaddlepathWarning, match=warning):
        sp.solve(model, "vfi-continuous", interpolation="linear")


def test_search_with_effort():
    text = """
        shocks.u = { distribution = "uniform(0, 1)", points = 10 }
        define.e = "(u < p(-1))"
        grid.p = { min = 0, max = 1, points = 11 }
        problem.maximize = "e + 0.4*(1 - e) - s^2"
        problem.discount = 0.9
        problem.choose = ["s", "p"]
        problem.subject_to = ["p = 0.9*e + (1 - e)*s", "0 <= s <= 1", "0 <= p <= 1"]
    """
    s = np.linspace(0, 1, 11)

    def step(v):
        later = 0.9 * (v[0] + s * (v[1] - v[0]))
        return np.array([(0.4 - s**2 + later).max(), 1 + later[9]])

    value = fixed_point(step, np.zeros(2))
    with pytest.warns(sp.SaddlepathWarning, match="Give s a grid"):
        sp.solve(model_of(text))
    advised = model_of(text + "grid.s = { min = 0, max = 1, points = 11 }")
    assert_allclose(sp.solve(advised).value[[0, -1], 0], value)
    with pytest.warns(sp.SaddlepathWarning, match="makes the value jump"):
        continuous = sp.solve(model_of(text), "vfi-continuous", interpolation="cubic")
    assert_allclose(continuous.value[[0, -1], 0], value, rtol=2e-3)


def test_risk_sensitive_saving():
    model = model_of("""
        parameters.theta = 2
        grid.a = { min = 0, max = 3, points = 16 }
        [problem]
        value = "V"
        maximize = "log(c) - 0.9/theta*log(E[exp(-theta*V(+1))])"
        choose = ["c", "a"]
        subject_to = ["c + a = 1.03*a(-1) + y", "0 <= a <= 3"]
    """)
    a = np.linspace(0, 3, 16)
    utility = log(1.03 * a[:, None, None] + Y[:, None] - a)
    value = fixed_point(
        lambda v: (utility - 0.45 * np.log(ahead(np.exp(-2 * v)))).max(axis=2), np.zeros((16, 2))
    )
    assert_allclose(sp.solve(model).value, value, atol=1e-8)
    with pytest.warns(sp.SaddlepathWarning, match="overflowed"):
        sp.solve(model.with_parameters(theta=300))
