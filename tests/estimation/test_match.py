import math

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sweep_models import toy

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")


@pytest.fixture
def match(tmp_path):
    return lambda *asked, **options: sp.match(toy(tmp_path), *asked, filter="none", **options)


def test_it_finds_the_closed_form(match):
    bounds = {"z.sigma": (0, 1), "rho": "-0.9:1.5", "a": (0, 0.9)}
    found = match(bounds, {"std(y)": "50%", "corr.x.-1": 0.6, "relative_std.x": 0.625})
    assert found.parameters == pytest.approx({"z.sigma": 0.2, "rho": 0.6, "a": 1 / 3}, rel=1e-8)
    assert (found.met, found.warnings) == (True, [])
    assert sp.moments(found.model, filter="none").std["y"] == pytest.approx(0.5)


def test_the_shock_matches_the_volatility_of_the_data(cli):
    found = cli(
        "match", "hansen", "--vary=z.sigma=0.001:0.05", "--data=us", "--to=1990Q4", "--json"
    )
    data = sp.cycle("us", end="1990Q4", draws=0).to_dict()["std"]["y"]
    sigma = 0.00712 * data / sp.moments(sp.load("hansen")).std["y"]
    assert found.json["parameters"] == pytest.approx({"z.sigma": sigma})
    assert found.json["fitted"] == pytest.approx({"std.y": data})
    assert found.json["calibrated"].keys() == {"A"}
    assert found.err == ""


def test_logs_of_the_data_meet_logs_of_the_model_however_it_is_written(tmp_path):
    (tmp_path / "m.mod").write_text(
        "var y c Y; varexo e u; model; y = 3 + e; Y = exp(y); c = 5*(1 + u); end;"
        "initval; y = 3; Y = 20; c = 5; end;"
        "shocks; var e = 1; var u = 1; end; stoch_simul(order=1);"
    )
    bounds = {"e.sigma": (0, 1), "u.sigma": (0, 1)}
    found = sp.match(sp.load(tmp_path / "m.mod"), bounds, ["std.y", "relative_std.c"], data="us")
    data = sp.cycle("us", draws=0).to_dict()["std"]
    white = sp.moments(sp.load(tmp_path / "m.mod"), filter="hp").std["e"]
    expected = {"e.sigma": data["y"] / white, "u.sigma": data["c"] / white}
    assert found.parameters == pytest.approx(expected)
    assert "seems to write y in logs" in found.warnings[0]


def test_a_bound_that_is_hit_is_said(match):
    with pytest.warns(sp.SaddlepathWarning, match="b is at its upper bound"):
        found = match({"b": (1, 3)}, {"std.y": 1})
    assert (found.parameters, found.at_bound) == ({"b": 3}, {"b": "upper"})
    assert found.unmet == ["std.y"]
    assert "NOT met" in repr(found)


def test_weights_settle_targets_that_conflict(match):
    found = match(
        {"rho": (0, 0.9)}, {"autocorr.y": 0.2, "autocorr.x": 0.6}, weights={"autocorr.x": 3}
    )
    assert found.parameters["rho"] == pytest.approx(0.5, abs=1e-6)
    assert found.distance == pytest.approx(0.3**2 + 3 * 0.1**2)
    assert not found.met


def test_parameters_that_are_not_identified_are_named(match):
    found = match({"b": (1, 3), "z.sigma": (0.01, 1), "unused": (0, 2)}, {"std.y": 0.5})
    assert found.met
    assert found.unidentified == ["b", "z.sigma", "unused"]
    assert found.parameters["unused"] == pytest.approx(1)
    assert "unused is not identified: it moves none" in found.warnings[0]
    assert "b, z.sigma are not identified" in found.warnings[1]


def test_a_target_beyond_a_turning_point_is_unmet_but_identified(match):
    found = match({"rho": (-0.8, 0.9)}, {"std.y": 0.1})
    assert found.fitted["std.y"] == pytest.approx(0.2, rel=1e-8)
    assert (found.met, found.unidentified) == (False, [])


def test_a_second_answer_is_reported(match):
    found = match({"rho": (-0.9, 0.95)}, {"std.y": 0.25})
    both = sorted(x["rho"] for x in (found.parameters, *found.alternatives))
    assert both == pytest.approx([-0.6, 0.6])
    assert "not unique" in found.warnings[0]


def test_the_edge_of_determinacy_does_not_stall_the_other_parameters(match):
    found = match({"a": (0, 2), "b": (0.1, 9)}, {"std.x": 1, "std.y": 0.5})
    assert found.parameters == pytest.approx({"a": 1, "b": 5 * math.sqrt(15 / 16)}, rel=1e-4)
    assert "no solution just beyond this a" in found.warnings[1]


def test_no_solution_within_the_bounds_is_an_error(match):
    with pytest.raises(sp.SolutionError, match=r"no solution at any .* indeterminate"):
        match({"a": (2, 3)}, {"std.y": 0.5})


def test_a_global_method_matches_too():
    found = sp.match(
        sp.load("job_search"), {"benefit": (0, 0.9)}, {"reservation.w": 0.5}, replications=2
    )
    b = found.parameters["benefit"]
    assert (b + 0.9 * (1 + b**2) / 2) / 1.9 == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target std.y=0.1", "their bounds"),
        ("--vary psi=0:0.9", "nothing to match"),
        ("--vary psi=0.9:0 --target std.y=0.1", "a lower and then a higher"),
        ("--vary psi=0:0.9:5 --target std.y=0.1", "a lower and then a higher"),
        ("--vary psi=0:0.9 --target std.y=0,018", "decimal comma"),
        ("--vary psi=0:0.9 --target y=0.1", "Did you mean 'std.y'?"),
        ("--vary psi=0:0.9 --target std.y", "or add --data"),
        ("--vary psi=0:0.9 --target autocorr.y=85", "from -1 to 1"),
        ("--vary psi=0:0.9 --target corr(c,i)=0.5", "correlations are with output"),
        ("--vary psi=0:0.9 --target std.y=0.1 --weight std.c=2", "not a target"),
        ("--vary psi=0:0.9 --target std.n --data us", "no series for n"),
        ("--vary psi=0:0.9 --data brazil", "the data are annual"),
    ],
)
def test_bad_input(cli, options, message):
    run = cli("match", "hansen", *options.split())
    assert run.code == 2
    assert message in run.err


def test_standard_errors_are_those_of_a_known_autoregression():
    count, rho, sigma = 3000, 0.5, 2.0
    y = lfilter([sigma], [1, -rho], np.random.default_rng(0).standard_normal(count))
    data = pd.DataFrame({"y": y}, index=pd.period_range("1250Q1", periods=count, freq="Q"))
    model = sp.Model.from_dict(
        {
            "shocks": {"z": {"rho": 0.3, "sigma": 1.0}},
            "equilibrium": {"variables": ["y"], "equations": ["y = z"]},
        }
    )
    vary = {"z.rho": (0, 0.9), "z.sigma": (0.5, 4)}
    fit = sp.match(model, vary, data=data, log=False, filter="none", weights={"std.y": 9})
    exact = {"z.rho": ((1 - rho**2) / count) ** 0.5, "z.sigma": sigma / (2 * count) ** 0.5}
    assert fit.std_error == pytest.approx(exact, rel=0.15)
    given = sp.match(model, {"z.sigma": (0.5, 4)}, {"std.y": 2.0})
    assert given.to_dict()["std_error"] == {"z.sigma": None}
