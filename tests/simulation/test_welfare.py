from pathlib import Path

import numpy as np
import pytest
from dynare_files import load
from local_models import equations, growth

import saddlepath as sp

HABITS = Path(__file__).parents[1] / "solvers" / "perturbation" / "answers" / "habits.mod"
UTILITY = {"utility": "-100/(c - h*c(-1))", "discount": "beta"}


def test_lucas_cost_of_business_cycles():
    """Half of risk aversion times the variance, for mean-preserving noise."""
    model = equations("c", "c = 1 + z", rho=0, sigma=0.01)
    costs = sp.welfare(model, utility="c^-4/-4", discount=0.9).cost_of_fluctuations
    assert costs["unconditional"] == pytest.approx(5 * 1e-4 / 2, rel=1e-3)
    # The first period is known.
    assert costs["conditional"] == pytest.approx(0.9 * costs["unconditional"], rel=1e-3)


def test_a_model_in_logs_scales_the_level():
    model = equations("c", "c = level + z", parameters={"level": -1})
    found = sp.welfare(model, versus={"level": -0.9}, utility="-1/exp(c)", discount=0.9)
    assert found.consumption_equivalent["unconditional"] == pytest.approx(np.exp(0.1) - 1)
    with pytest.raises(sp.InputError, match="exp"):
        sp.welfare(model, utility="c", discount=0.9)


def test_the_transition_is_counted():
    """With log utility, a rise g in log productivity adds g (1 - 0.3^(t+1))/0.7 to log c."""
    found = sp.welfare(growth(), versus={"level": 1.001})
    gains = found.consumption_equivalent
    assert gains["unconditional"] == pytest.approx(1.001 ** (1 / 0.7) - 1, rel=1e-9)
    assert gains["conditional"] == pytest.approx(1.001 ** (1 / (1 - 0.285)) - 1, rel=1e-6)
    assert found.preferred == "alternative"


def test_welfare_equals_its_recursion_as_a_variable():
    model = load(HABITS)
    found = sp.welfare(model, versus={"scale": 2.1}, **UTILITY)
    base, other = sp.solve(model), sp.solve(model.with_parameters(scale=2.1))
    assert found.baseline["conditional"] == pytest.approx(base.at().policy["W"], rel=1e-11)
    assert found.baseline["unconditional"] == pytest.approx(sp.moments(base).mean["W"], rel=1e-11)
    inherited = other.at(**base.at().state).policy["W"]
    assert found.alternative["conditional"] == pytest.approx(inherited, rel=1e-11)
    # Utility is homogeneous of degree -1.
    ratio = found.baseline["conditional"] / inherited
    assert found.consumption_equivalent["conditional"] == pytest.approx(ratio - 1, rel=1e-8)


def test_calibrated_preferences_stay_as_they_are(cli):
    found = cli("welfare", "hansen", "--versus", "delta=0.03", "--json")
    assert list(found.json["changes"]) == ["delta"]
    assert found.json["preferred"] == "baseline"
    assert not found.err
    assert "preferences differ" in cli("welfare", "hansen", "--versus", "A=2").err
    assert "The baseline is better" in cli("welfare", "hansen", "--versus", "psi=0.9").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("new_keynesian", "--utility"),
        ("hansen --utility log(q)", "unknown name 'q'"),
        ("hansen --utility log(c(+1))", "c(+1)"),
        ("hansen --discount 1", "discount"),
        ("hansen --consumption k", "does not depend on k"),
        ("hansen --versus gamma=1", "no parameter"),
        ("cake", "finite horizon"),
    ],
)
def test_bad_input(cli, arguments, words):
    run = cli("welfare", *arguments.split())
    assert run.code == 2
    assert words in run.err
