"""Changes that are announced or come as surprises, against closed forms and direct solutions."""

import pickle

import numpy as np
import pytest
from scipy.optimize import fsolve

import saddlepath as sp

FISCAL, FLOOR = sp.load("fiscal"), sp.load("zero_bound")
LOG_GROWTH = {
    "parameters": {"A": 1, "alpha": 0.3, "beta": 0.9},
    "shocks": {"z": {"rho": 0.5, "sigma": 0.01}},
    "problem": {
        "maximize": "log(c)",
        "discount": "beta",
        "choose": ["c", "k"],
        "subject_to": ["c + k = A*exp(z)*k(-1)^alpha"],
    },
}


def model(problem=None, **parts):
    problem = {k: v for k, v in (LOG_GROWTH["problem"] | (problem or {})).items() if v}
    return sp.Model.from_dict(LOG_GROWTH | parts | {"problem": problem})


def fiscal_path(k0, tau_c, tau_k):
    """c and k from the Euler equation as a textbook writes it. The last period is at rest."""

    def consumption(k):
        past = np.r_[k0, k[:-1]]
        return past**0.33 + 0.8 * past - 0.2 - k

    def gaps(k):
        marginal = consumption(k) ** -2 / (1 + tau_c)
        gross = 1 + (1 - tau_k[1:]) * (0.33 * k[:-1] ** -0.67 - 0.2)
        return np.r_[0.95 * marginal[1:] * gross / marginal[:-1] - 1, k[-1] - k[-2]]

    k = fsolve(gaps, np.full(len(tau_c), k0), xtol=1e-12)
    return consumption(k), k


def test_the_euler_equation_has_next_periods_taxes_and_the_gain_is_exact():
    t, old = np.arange(1, 151), sp.steady_state(FISCAL)
    found = sp.path(FISCAL, changes=["tau_c=0.2@4:6", "tau_k=0.3@8:"], periods=30)
    c, k = fiscal_path(old["k"], 0.2 * ((t >= 4) & (t <= 6)), 0.3 * (t >= 8))
    assert found["c"] == pytest.approx(c[:30]) and found["k"] == pytest.approx(k[:30])
    assert found.before["k"] == old["k"] and found.steady_state["k"] == pytest.approx(k[-1])
    mean_utility = -0.05 * (0.95 ** (t - 1) / c).sum() - 0.95**150 / c[-1]
    assert found.welfare.consumption_equivalent == pytest.approx(-1 / mean_utility / old["c"] - 1)
    assert found.welfare.steady_state == pytest.approx(c[-1] / old["c"] - 1)
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_each_surprise_starts_a_new_plan():
    t, k0 = np.arange(1, 151), sp.steady_state(FISCAL)["k"]
    changes = ["tau_k=0.3@3:", "tau_c=0.1@6:8"]
    found = sp.path(FISCAL, changes=changes, surprise=True, periods=20)
    first = fiscal_path(k0, 0 * t, 0.3 + 0 * t)[1][:3]
    second = fiscal_path(first[-1], 0.1 * (t <= 3), 0.3 + 0 * t)[1][:15]
    assert found["k"] == pytest.approx(np.r_[k0, k0, first, second])


@pytest.mark.parametrize(
    "problem",
    [{}, {"maximize": "log(c) + beta*E[V(+1)]", "value": "V", "discount": None}],
    ids=["sum", "value"],
)
def test_patience_discounts_from_its_period_to_the_next(problem):
    found = sp.path(model(problem), changes=["beta=0.5@3", "A=2@2:", "z=0.1@4"], periods=6)
    # With log utility, the share that is saved follows s = alpha beta/(1 - s' + alpha beta).
    shares = [0.27] * 3
    for beta in (0.5, 0.9, 0.9):
        shares.insert(0, 0.3 * beta / (1 - shares[0] + 0.3 * beta))
    assert found["k"] / (found["c"] + found["k"]) == pytest.approx(shares)
    assert found["z"] == pytest.approx([0, 0, 0, 0.1, 0.05, 0.025])
    assert found.welfare is None and "values the future" in str(found)


def test_a_lasting_innovation_moves_the_steady_state():
    found = sp.path(model(), changes="z=0.1@1:", start={"k": 0.1})
    assert found.steady_state["k"] == pytest.approx((0.27 * np.exp(0.2)) ** (1 / 0.7))
    # Each innovation raises log c by 1/((1 - beta rho)(1 - alpha beta)), in present value.
    assert found.welfare.consumption_equivalent == pytest.approx(np.expm1(0.1 / 0.55 / 0.73))


def test_the_gain_under_a_recursion_that_is_no_sum():
    recursion = "c^(1 - beta)*E[V(+1)^-4]^(-beta/4)"
    problem = {"maximize": recursion, "value": "V", "discount": None}
    gains = [sp.path(model(p), changes="A=1.1@3:5").welfare for p in (problem, {})]
    assert gains[0].consumption_equivalent == pytest.approx(gains[1].consumption_equivalent)


def test_a_finite_horizon_with_a_list_and_a_surprise():
    problem = {"choose": ["c", "a"], "horizon": 4}
    problem["subject_to"] = ["c + a = a(-1) + income[t]", "a >= 0"]
    life = model(problem, parameters={"beta": 1, "pension": 0, "income": [4, 0, 0, "pension"]})
    news = sp.path(life, start={"a": 0}, changes="pension=0.4@2:")
    assert news["c"] == pytest.approx([1.1] * 4)
    assert news.welfare.consumption_equivalent == pytest.approx(0.1)
    shock = sp.path(life, start={"a": 0}, changes="pension=0.6@2:", surprise=True)
    assert shock["c"] == pytest.approx([1, 1.2, 1.2, 1.2])
    with pytest.raises(sp.InputError, match="past the horizon"):
        sp.path(life, start={"a": 0}, changes="pension=1@5")


def test_a_calibrated_parameter_keeps_its_value():
    hansen = sp.load("hansen_ratios")
    old = sp.steady_state(hansen).parameters
    fixed = {name: old[name] for name in hansen.targets}
    new = sp.steady_state(hansen.with_parameters(**fixed, **{"z.mean": 0.05}))
    assert sp.path(hansen, changes="z.mean=0.05@2:").steady_state["k"] == pytest.approx(new["k"])


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("fiscal --change gg=1@1", 2, "Did you mean 'g'"),
        ("fiscal --change tau_k=1@3:", 3, "no steady state after the changes"),
        ("fiscal --change gamma=1@3:", 2, "at its limit"),
        ("fiscal --change g=0.3@9 --periods 4", 0, "past the horizon"),
        ("zero_bound --change d=-0.02@1:", 3, "never stop binding"),
        ("zero_bound --change d.sigma=1@1", 0, "no effect"),
    ],
)
def test_bad_changes(cli, words, code, message):
    run = cli("path", *words.split())
    assert run.code == code and message in " ".join(run.err.split())


def test_the_extended_path_is_exact_where_risk_changes_no_choice():
    found = sp.simulate(model(), method="extended-path", periods=15, start={"k": 0.05}, seed=3)
    assert np.ptp(found["z"]) > 0.01
    assert found["k"] == pytest.approx(
        0.27 * np.exp(found["z"]) * np.r_[0.05, found["k"][:-1]] ** 0.3
    )
    assert pickle.loads(pickle.dumps(found)).solution.at(k=0.1).policy["k"] == pytest.approx(
        0.27 * 0.1**0.3
    )


def test_the_extended_path_keeps_a_bound():
    def gap(d):
        """Solves backward from a period in which demand is back to normal."""
        x = pi = 0.0
        for demand in d * 0.8 ** np.arange(120.0)[::-1]:
            natural = x + pi + 0.01 + demand
            rate = max(0, (0.01 + 1.485 * pi + 0.325 * natural) / 1.325)
            x, pi = natural - rate, 0.99 * pi + 0.05 * (natural - rate)
        return x

    found = sp.simulate(FLOOR, method="extended-path", periods=40, burn=0, seed=1)
    assert (found["i"] < 1e-14).sum() > 2 and found["i"].min() > -1e-14
    assert found["x"] == pytest.approx([gap(d) for d in found["d"]])
    linear = sp.simulate(FLOOR, periods=40, burn=0, seed=1, levels=True)
    assert found["d"] == pytest.approx(linear["d"])
