import pickle

import numpy as np
import pytest

import saddlepath as sp


def growth(utility, **defines):
    return sp.Model.from_dict(
        {
            "parameters": {"s": 2, "a": 0.4, "beta": 0.95},
            "shocks": {"z": {"rho": 0.9, "sigma": 0.02, "points": 3}},
            "problem": {
                "maximize": utility,
                "discount": "beta",
                "choose": ["c", "n", "k"],
                "subject_to": ["c + k = exp(z)*k(-1)^0.3*n^0.7 + 0.9*k(-1)"],
            },
            "define": defines,
        }
    )


@pytest.mark.parametrize(
    ("utility", "defines"),
    [
        ("c^(1 - s)/(1 - s) - n^2", {}),
        ("(c^(1 - s) - 1)/(1 - s) - n^2", {}),
        ("c^(1 - s)/(1 - s) - n^2 - 1/(1 - s)", {}),
        ("1/(1 - s)*c^(1 - s) - n^2", {}),
        ("-(1/(s - 1))*c^(1 - s) - n^2", {}),
        ("(1 - s)^(-1)*c^(-s + 1) - n^2", {}),
        ("c^(1 - 1/s)/(1 - 1/s) - n^2", {}),
        ("s/(s - 1)*c^((s - 1)/s) - n^2", {}),
        ("exp(z)*c^(1 - s)/(1 - s) + a*(1 - n)^(1 - s)/(1 - s)", {}),
        ("(c^a*(1 - n)^(1 - a))^(1 - s)/(1 - s)", {}),
        ("(c^(a*(1 - s))*(1 - n)^((1 - a)*(1 - s)) - 1)/(1 - s)", {}),
        ("(c - n^2/2)^(1 - s)/(1 - s)", {}),
        ("u - n^2", {"u": "c^(1 - s)/(1 - s)", "marginal": "diff(u, c)"}),
        ("top/(1 - s) - n^2", {"top": "c^(1 - s)"}),
    ],
)
def test_a_risk_aversion_of_one_is_the_limit(utility, defines):
    model = growth(utility, **defines)
    exact, near = (sp.solve(model.with_parameters(s=s), "linear") for s in (1, 1 + 1e-6))
    for name in ("c", "n", "k", *defines.keys() & {"marginal"}):
        assert exact.steady_state[name] == pytest.approx(near.steady_state[name], rel=1e-4)
        assert exact.rule[name] == pytest.approx(near.rule[name], abs=1e-4)
    assert "limit" in str(exact) and "limit" not in str(near)


@pytest.mark.filterwarnings("ignore::saddlepath.errors.GridEdgeWarning")
def test_the_limit_follows_the_parameter_there_and_back():
    model = sp.load("growth_crra").with_grid(k=20)
    log = pickle.loads(pickle.dumps(model.with_parameters(sigma=1 + 2e-16)))
    assert str(log.economy.problem.objective) == "log(c)"
    assert "log(c)" in str(sp.solve(log))
    np.testing.assert_array_equal(
        sp.solve(log.with_parameters(sigma=2)).value, sp.solve(model).value
    )


def test_a_stopping_reward_keeps_its_form():
    def search(u):
        problem = {"maximize": u.format("b"), "discount": 0.9, "stop": {"flow": u.format("w")}}
        shocks = {"w": {"values": [1, 2, 4], "probabilities": [0.5, 0.3, 0.2]}}
        data = {"parameters": {"s": 1, "b": 1.5}, "shocks": shocks, "problem": problem}
        return sp.solve(sp.Model.from_dict(data)).value

    np.testing.assert_allclose(search("3*{}^(1 - s)/(1 - s)"), search("3*log({})"))


def test_a_formula_with_no_limit_is_refused():
    with pytest.raises(sp.InputError, match="divides by 1 - s"):
        sp.solve(growth("c^(1 - s)*(1 - n)^a/(1 - s)").with_parameters(s=1))


@pytest.mark.parametrize("names", [("rho",), ("gamma",), ("rho", "gamma")])
def test_epstein_zin_has_its_limits(names):
    model = sp.load("epstein_zin")
    exact, near = (
        sp.solve(model.with_parameters(**dict.fromkeys(names, x)), "second-order")
        for x in (1, 1 + 1e-4)
    )
    for name in ("c", "V"):
        assert exact.rule[name] == pytest.approx(near.rule[name], abs=2e-4)
