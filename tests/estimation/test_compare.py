import tomllib

import numpy as np
import pandas as pd
import pytest

import saddlepath as sp
from saddlepath import examples

pytestmark = pytest.mark.filterwarnings("error::saddlepath.SaddlepathWarning")


def autoregression(equation, name="y"):
    shock = {"z": {"rho": 0.8, "sigma": 0.01}}
    block = {"variables": [name], "equations": [equation]}
    return sp.Model.from_dict({"shocks": shock, "equilibrium": block})


def test_hansen_against_the_us(cli):
    found = cli("compare", "hansen", "--data", "us", "--replications", 200, "--json").json
    facts = sp.cycle("us", draws=0)
    assert found["data"]["std"] == pytest.approx({name: facts.std[name] for name in "yci"})
    exact = sp.moments(sp.load("hansen"))
    model, band = found["model"], found["model"]["band"]
    for name in "yci":
        assert model["std"][name] == pytest.approx(exact.std[name], rel=0.05)
        assert band["lower"]["std"][name] < exact.std[name] < band["upper"]["std"][name]
    assert model["corr"]["y"]["0"] == pytest.approx(1)


def test_the_model_has_the_sampling_error_of_each_span():
    model = sp.Model.from_dict(
        {
            "shocks": {"z": {"rho": 0, "sigma": 0.01}},
            "equilibrium": {"variables": ["y", "c"], "equations": ["y = exp(z)", "c = y"]},
        }
    )
    frame = sp.read_data("us", series="y,c").to_frame()
    frame.iloc[:153, 1] = np.nan
    found = sp.compare(model, frame, filter="none", replications=1000, periods=1)
    # The s.d. of n independent normal draws has a standard error of σ / √(2(n - 1)).
    width = 2 * 1.645 * 0.01 / np.sqrt(2 * np.array([202, 49]))
    assert found.upper.moments.std - found.lower.moments.std == pytest.approx(width, rel=0.1)


def test_a_variable_in_logs_is_not_logged_again():
    options = {"series": "y", "replications": 20}
    level = sp.compare(autoregression("y = 3*exp(z)"), "us", **options)
    for equation in ("exp(y) = 3*exp(z)", "y = log(3*exp(z))", "y = z"):
        with pytest.warns(sp.SaddlepathWarning, match="seems to write y in logs"):
            logged = sp.compare(autoregression(equation), "us", **options)
        assert logged.model.moments.std == pytest.approx(level.model.moments.std)
    told = sp.compare(autoregression("y = 5 + z"), "us", in_logs=["y"], **options)
    assert told.model.moments.std == pytest.approx(level.model.moments.std)
    raw = sp.compare(autoregression("Y = 3*exp(z)", "Y"), "us", log=False, **options)
    assert raw.model.moments.std == pytest.approx(3 * level.model.moments.std)


def test_several_files_in_either_form(cli, tmp_path):
    for name in "yc":
        sp.read_data("us", series={f"real {name}": name}).save(tmp_path / f"{name}.csv")
    a, b = tmp_path / "y.csv", tmp_path / "c.csv"
    options = ["--series", "y=real y,c=real c", "--replications", 5, "--json"]
    together = cli("compare", "hansen", "--data", a, b, *options).json
    assert together == cli("compare", "hansen", "--data", a, "--data", b, *options).json
    assert list(together["model"]["std"]) == ["y", "c"]
    assert "--series y=" in cli("compare", "hansen", "--data", a, b).err
    assert cli("compare", "hansen", a).code == 2


def test_warnings_name_frequencies_and_series_left_out():
    with pytest.warns(sp.SaddlepathWarning, match="model is quarterly and the data are annual"):
        sp.compare(sp.load("hansen"), "brazil", replications=5)
    with pytest.warns(sp.SaddlepathWarning, match="no variable for 'g'"):
        sp.compare(sp.load("hansen"), sp.read_data("us").to_frame(), replications=5)


def test_the_brazilian_calibration_is_what_the_data_give():
    path = examples.models()["hansen_brazil"]
    source = pd.read_csv(examples.datasets()["brazil"])
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    steady = sp.steady_state(sp.load("hansen_brazil")).values
    for name in "ik":
        ratio = (source[name] / source.y).mean()
        assert steady[name] / steady["y"] == pytest.approx(ratio, abs=5e-5)
    shock = sp.solow_residual("brazil", theta=written["parameters"]["theta"])
    assert written["parameters"]["psi"] == round(shock.rho, 4)
    assert written["shocks"]["z"]["sigma"] == round(shock.sigma, 4)

    written["calibrate"] |= {"delta": "i/y = mean(i/y)", "beta": "k/y = mean(k/y)"}
    found = sp.compare(sp.Model.from_dict(written), "brazil", end=1979, replications=5)
    steady = found.solution.steady_state
    assert steady["k"] / steady["y"] == pytest.approx((source.k / source.y)[:30].mean())
    assert "Ellery" in repr(found)


def test_a_few_unstable_vars_do_not_swamp_the_models_response():
    found = sp.compare(sp.load("hansen_brazil"), "brazil", periods=40)
    responses = abs(found.model.var_irf)
    assert responses[:, 20:].max() < 0.05 * responses[:, 0].max()
