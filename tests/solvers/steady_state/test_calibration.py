import tomllib

import pytest
from economies import ECONOMIES, build, planner

import saddlepath as sp
from saddlepath import examples

HANSEN = tomllib.loads(examples.models()["hansen"].read_text())


def hansen(targets, **parameters):
    changed = {"calibrate": targets, "parameters": HANSEN["parameters"] | parameters}
    return sp.Model.from_dict(HANSEN | changed)


def calibrated(name, **targets):
    """With no starting value for the calibrated parameters."""
    data = ECONOMIES[name].data
    fixed = {p: value for p, value in data["parameters"].items() if p not in targets}
    return sp.Model.from_dict(data | {"parameters": fixed, "calibrate": targets})


def test_three_ratios_in_closed_form(cli):
    found = cli("steady", "hansen_ratios", "--json").json["parameters"]
    assert found["delta"] == pytest.approx(0.22 / 2.5)
    assert found["beta"] == pytest.approx(1 / (0.35 / 2.5 + 1 - 0.22 / 2.5))
    assert found["A"] == pytest.approx(0.65 / 0.78 * 3)


def test_setting_a_parameter_drops_its_target(cli):
    found = cli("steady", "hansen", "--set", "A=2", "--json").json
    assert found["calibrated"] == {}
    assert found["steady_state"]["n"] == pytest.approx(0.64 / 2 / (1 - 0.025 * 0.36 / 0.035))


@pytest.mark.parametrize(
    ("name", "targets"),
    [
        ("leisure", {"psi": "n", "alpha": "k/y"}),
        ("habits", {"psi": "n", "delta": "c/y", "beta": "k/y"}),
        ("two_sectors", {"psi": "nc + ni", "gamma": "ki/k", "delta": "i/k"}),
        ("nested_ces", {"psi": "n", "rho": "k/y", "price": "e/y"}),
        ("open_economy", {"dbar": "tb/y"}),
        ("calvo", {"theta": "c/w"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*at least . steady states")
def test_parameters_are_recovered_from_the_steady_state_that_they_give(name, targets):
    truth = sp.steady_state(build(name))
    aims = {p: f"{aim} = {eval(aim, {}, dict(truth.values))!r}" for p, aim in targets.items()}
    found = sp.steady_state(calibrated(name, **aims))
    assert dict(found.parameters) == pytest.approx(dict(truth.parameters), rel=1e-6)


def test_a_parameter_defined_by_a_calibrated_one():
    steady = sp.steady_state(hansen({"A": "n = 1/3", "rho": "k/y = 10"}, beta="1/(1 + rho)"))
    assert (steady["rho"], steady["beta"]) == pytest.approx((0.011, 1 / 1.011))


def test_the_mean_of_a_shock_can_be_calibrated():
    def solved(shock):
        problem = planner("log(c)", "c k", "c + k = z*k(-1)^0.5", discount=0.8)
        data = {"calibrate": {"p": "k = 0.16"}, "shocks": {"z": shock}, "problem": problem}
        return sp.steady_state(sp.Model.from_dict(data))["p"]

    assert solved({"rho": 0.9, "sigma": 0.1, "mean": "p"}) == pytest.approx(1)
    assert solved({"distribution": "lognormal(p, 0.2)", "points": 5}) == pytest.approx(-0.02)
    chain = {"values": [0.7, 1.1], "transition": [["p", "1 - p"], [0.1, 0.9]]}
    assert solved(chain) == pytest.approx(0.7)


def test_a_target_from_data(cli, tmp_path):
    model, data = tmp_path / "m.toml", tmp_path / "d.csv"
    text = examples.models()["hansen_ratios"].read_text()
    model.write_text(text.replace("i/y = 0.22", "i/y = mean(i/y)"))
    data.write_text("year,inv,gdp\n2000,1,10\n2001,3,10\n2002,4,20\n")
    run = cli("steady", model, "--data", data, "--series", "i=inv,y=gdp", "--json")
    assert run.json["parameters"]["delta"] == pytest.approx(0.2 / 2.5)
    assert "needs data" in cli("steady", model).err


def test_the_low_side_of_a_laffer_curve_is_chosen():
    with pytest.warns(sp.SaddlepathWarning, match="at least 2 steady states, with tau_n"):
        steady = sp.steady_state(calibrated("government", tau_n="T = 0.05"))
    assert steady["T"] == pytest.approx(0.05)
    assert steady["n"] > steady.others[0]["n"]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: hansen({"psi": "n = 1/3"}, A=2), "identify psi.*does not depend on psi"),
        (lambda: hansen({"A": "k/y = 10"}), "identify A.*does not move with A"),
        (lambda: hansen({"delta": "k/y = 10", "beta": "y/k = 0.1"}, A=2), "same thing"),
        (lambda: calibrated("ces", psi="k/y = 4"), "do not identify psi"),
        (lambda: calibrated("leisure", psi="n = 1.5"), "cannot be reached.*1 - n must be positive"),
        (
            lambda: hansen({"A": "n = 1/3", "delta": "i/y = 1.2"}),
            "^[^']*'i/y = 1.2' cannot be reached by any delta",
        ),
        (lambda: calibrated("government", tau_n="T = 5"), "'T = 5' could not be reached"),
        (lambda: hansen({"A": "n = 1/3"}, delta=-0.5), "no steady state was found"),
    ],
)
def test_unreachable_and_unidentified_are_told_apart(model, message):
    with pytest.raises(sp.SolutionError, match=message):
        sp.steady_state(model())


def test_targets_that_need_a_discount_factor_above_one():
    with pytest.raises(sp.InputError, match=r"targets make the discount factor 1\.007"):
        sp.steady_state(hansen({"A": "n = 1/3", "beta": "k/y = 20"}))
