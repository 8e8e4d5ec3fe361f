import numpy as np
import pytest
from estimated_files import CASES, write
from scipy.io import savemat

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")


def at_start(model, *data):
    f = sp.likelihood(model, *data)
    return f.log_posterior(f.start)


def edited(tmp_path, case, old, new):
    path = write(tmp_path, case)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return sp.load(path)


@pytest.mark.parametrize("case", CASES)
def test_densities_and_smoothed_values_are_dynares(case, tmp_path):
    model, (density, x, e) = sp.load(write(tmp_path, case)), CASES[case][2]
    assert at_start(model) == pytest.approx(density, abs=1e-4)
    history = sp.smooth(model)
    assert history.innovations["e"][5] == pytest.approx(e, abs=1e-6)
    assert x is None or history.series["x"][5] == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("case", ["priors", "errors", "prefilter"])
def test_an_exported_file_has_the_same_density(case, tmp_path):
    model = sp.load(write(tmp_path, case))
    sp.export(model).save(tmp_path / "again.mod")
    assert at_start(sp.load(tmp_path / "again.mod")) == pytest.approx(at_start(model))


def test_an_exported_model_follows_its_calibration(tmp_path):
    model = sp.load("brazil_estimated").with_parameters(theta="0.3 + phi/20")
    sp.export(model).save(tmp_path / "brazil.mod")
    f, g = (sp.likelihood(x, "brazil_growth") for x in (model, sp.load(tmp_path / "brazil.mod")))
    assert g.log_posterior(0.9 * g.start) == pytest.approx(f.log_posterior(0.9 * f.start))


def test_loglinear_takes_logs_of_the_data_and_of_the_model(tmp_path):
    logs = edited(tmp_path, "priors", "presample=2", "presample=2, loglinear")
    taken = edited(tmp_path, "priors", "presample=2", "presample=2, loglinear, logdata")
    data = {"a": 1.5 + np.sin(np.arange(40)) / 9, "b": 2 + np.cos(np.arange(40) ** 2) / 3}
    in_logs = {name: np.log(x) for name, x in data.items()}
    assert at_start(logs, data) == pytest.approx(at_start(taken, in_logs))
    assert sp.smooth(logs, data).series["b"] == pytest.approx(data["b"][2:32])


def test_a_covariance_beside_an_estimated_size_is_warned_of(tmp_path):
    with pytest.warns(sp.SaddlepathWarning, match="their correlation stays fixed"):
        at_start(edited(tmp_path, "priors", "stderr 0.3; end;", "stderr 0.3; var e, w = 0.1; end;"))


def test_the_file_is_read_as_it_stands_at_its_estimation(tmp_path):
    expected = at_start(sp.load(write(tmp_path, "trends")))
    model = edited(tmp_path, "trends", "varobs", "rho = 0.1; stoch_simul; rho = 0.7; varobs")
    assert at_start(model) == expected
    path = write(tmp_path, "trends")
    path.write_text(path.read_text() + "rho = 0.2; stoch_simul;")
    with pytest.warns(sp.SaddlepathWarning, match="Dynare would simulate the estimated model"):
        assert at_start(sp.load(path)) == expected


def test_a_parameter_that_dynare_computes_once_is_named(tmp_path):
    with pytest.warns(sp.SaddlepathWarning, match="keep their first values.*: twice"):
        f = sp.likelihood(sp.load(write(tmp_path, "priors")))
    assert f.model_at(0.9 * f.start).parameters["twice"] == 0.8


@pytest.mark.parametrize("named", [True, False])
def test_a_mode_file_gives_the_start(named, tmp_path):
    model = sp.load(write(tmp_path, "errors", ", mode_file=found, mode_compute=0"))
    with pytest.raises(sp.InputError, match=r"found\.mat is missing"):
        sp.estimate(model)
    labels = np.array(["a", "corr e, w", "corr b, a", "rho"], dtype=object)
    saved = {"xparam1": [0.06, 0.1, -0.2, 0.55], **({"parameter_names": labels} if named else {})}
    savemat(tmp_path / "found.mat", saved)
    names = ["a.sigma", "e.correlation.w", "a.correlation.b", "rho"]
    assert sp.estimate(model).mode == dict(zip(names, saved["xparam1"], strict=True))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("first_obs=5", "order=2", "order = 2 is not offered"),
        ("first_obs=5", "dsge_var", "dsge_var is not offered"),
        ("first_obs=5", "nobs=[10:20]", "nobs takes one whole number"),
        ("first_obs=5", "first_obs=5, nobs=40", "need 44 rows"),
        ("datafile=sample", "datafile=other", "'other' is not beside it"),
        ("phi, uniform_pdf", "phi, unifrom_pdf", "Did you mean 'uniform_pdf'"),
        ("phi, uniform_pdf", "stderr x, uniform_pdf", "x is not in varobs"),
        ("mu, 1.6,", "mu, 2.6,", "mu starts at 2.6"),
    ],
)
def test_faults_stop_only_the_estimation(old, new, message, tmp_path):
    model = edited(tmp_path, "trends", old, new)
    assert sp.solve(model).rule
    with pytest.raises(sp.InputError, match=message):
        sp.estimate(model)
