import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import saddlepath as sp
from saddlepath import examples
from saddlepath.estimation.likelihood import sampling
from saddlepath.solvers.dynamics.linear import StateSpaceDynamics

NOISE = np.random.default_rng(0).standard_normal((2, 60))
DATA = {"obs": 1 + lfilter([0.5], [1, -0.6], NOISE[0])}
NORMAL = {"prior": "normal", "mean": 0.0, "sd": 2.0}
SAVED = Path(__file__).with_name("format_1.npz")


def model(estimate, observe=None, equation="x = z", **parameters):
    return sp.Model.from_dict(
        {
            "parameters": {"mu": 1.0, "a": 1.0, "b": 0.5} | parameters,
            "shocks": {"z": {"rho": 0.6, "sigma": 0.5}},
            "equilibrium": {"variables": ["x"], "equations": [equation]},
            "observe": observe or {"obs": "mu + x"},
            "estimate": estimate,
        }
    )


def covariance(periods=60, rho=0.6, sigma=0.5):
    t = np.arange(periods)
    return sigma**2 / (1 - rho**2) * rho ** abs(t - t[:, None])


def exact_posterior():
    """The mean, the standard deviation and the marginal density, for mu under NORMAL."""
    weights = np.linalg.solve(covariance(), np.ones(60))
    precision = weights.sum() + 1 / 4
    marginal = stats.multivariate_normal(cov=covariance() + 4).logpdf(DATA["obs"])
    return weights @ DATA["obs"] / precision, precision**-0.5, marginal


@pytest.fixture(scope="module")
def sampled():
    return sp.estimate(model({"mu": NORMAL}), DATA, draws=800, chains=2, seed=3)


def test_lags_leads_errors_and_gaps_have_the_exact_likelihood(monkeypatch):
    observe = {"obs": {"value": "mu*exp(x - x(-2)) + x(+1)", "error": "b"}}
    y = np.where(NOISE[1] > 1, np.nan, DATA["obs"])
    seen, loadings = ~np.isnan(y), 1.6 * np.eye(60, 62, 2) - np.eye(60, 62)
    V = (loadings @ covariance(62) @ loadings.T + 0.25 * np.eye(60))[seen][:, seen]
    exact = stats.multivariate_normal(np.ones(seen.sum()), V).logpdf(y[seen])
    f = sp.likelihood(model({"mu": {}}, observe), {"obs": y})
    assert f.log_likelihood(f.start) == pytest.approx(exact)
    # The same model, known only by its responses.
    weights = property(lambda self: self.state_space.responses(np.zeros(1), 80))
    monkeypatch.setattr(StateSpaceDynamics, "moving_average", weights)
    assert f.log_likelihood(f.start) == pytest.approx(exact)


def test_households_that_differ_enter_by_their_moving_average():
    data = tomllib.loads(examples.models()["krusell_smith"].read_text("utf-8"))
    data["grid"]["a"]["points"], data["shocks"]["e"]["points"] = 60, 2
    data["observe"] = {"obs": "mu + z"}
    data["parameters"]["mu"], data["shocks"]["z"] = 1.0, {"rho": 0.6, "sigma": 0.5}
    f = sp.likelihood(sp.Model.from_dict(data), DATA)
    exact = stats.multivariate_normal(np.ones(60), covariance()).logpdf(DATA["obs"])
    assert f.log_likelihood([]) == pytest.approx(exact)


def test_a_correlation_with_a_random_walk_is_a_parameter():
    shocks = {"z": {"rho": 1, "sigma": 1}, "u": {"rho": 0, "sigma": 1, "correlation": {"z": 0.0}}}
    subject = {
        "shocks": shocks,
        "equilibrium": {"variables": ["x"], "equations": ["x = z"]},
        "observe": {"level": "x", "other": "u"},
        "estimate": {"u.correlation.z": {}},
    }
    data = {"level": NOISE[0].cumsum(), "other": NOISE[1]}
    f = sp.likelihood(sp.Model.from_dict(subject), data, presample=1)
    exact = stats.multivariate_normal(cov=[[1, 0.4], [0.4, 1]]).logpdf(NOISE.T[1:]).sum()
    assert f.log_likelihood([0.4]) == pytest.approx(exact)


def test_maximum_likelihood_after_a_presample_is_least_squares():
    found = sp.estimate(model({"mu": {}, "z": {"rho": {}, "sigma": {}}}), DATA, presample=1)
    fit = stats.linregress(DATA["obs"][:-1], DATA["obs"][1:])
    assert found.mode["z.rho"] == pytest.approx(fit.slope, abs=1e-5)
    assert found.mode["mu"] == pytest.approx(fit.intercept / (1 - fit.slope), abs=1e-5)
    assert found.std_error["z.rho"] == pytest.approx(fit.stderr * (57 / 59) ** 0.5, rel=1e-3)
    assert found.std_error["z.sigma"] == pytest.approx(found.mode["z.sigma"] / 118**0.5, rel=1e-3)


def test_the_calibration_is_solved_again_at_each_point():
    f = sp.likelihood(sp.load("brazil_estimated"), "brazil_growth")
    steady = sp.steady_state(f.model_at(0.8 * f.start))
    assert steady["n"] == pytest.approx(1 / 3)
    assert steady["A"] != pytest.approx(sp.steady_state(f.model)["A"])
    assert pickle.loads(pickle.dumps(f)).log_posterior(f.start) == f.log_posterior(f.start)


def test_a_posterior_that_is_known_exactly(sampled):
    mean, sd, marginal = exact_posterior()
    assert (sampled.mode["mu"], sampled.std_error["mu"]) == pytest.approx((mean, sd), rel=1e-5)
    assert sampled.log_marginal_density["laplace"] == pytest.approx(marginal, abs=1e-5)
    assert sampled.log_marginal_density["harmonic_mean"] == pytest.approx(marginal, abs=0.06)
    summary = sampled.posterior["mu"]
    assert summary["mean"] == pytest.approx(mean, abs=3 * sd / summary["ess"] ** 0.5)
    assert summary["sd"] == pytest.approx(sd, rel=0.1)
    assert sampled.draws["mu"].shape == (2, 400)


def test_a_posterior_that_is_cut_at_its_mode():
    mean, sd, marginal = exact_posterior()
    cut = model({"mu": NORMAL | {"min": mean + sd}}, mu=2.0)
    with pytest.warns(sp.SaddlepathWarning, match="on a bound for mu"):
        found = sp.estimate(cut, DATA, draws=800, chains=1)
    exact = stats.truncnorm(1, np.inf, mean, sd)
    assert found.posterior["mu"]["mean"] == pytest.approx(exact.mean(), abs=0.15 * exact.std())
    assert found.log_marginal_density["harmonic_mean"] == pytest.approx(
        marginal + stats.norm.logsf(1), abs=0.1
    )
    assert found.to_dict()["std_error"]["mu"] is None


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
def test_an_interrupted_run_continues_on_a_cluster_with_the_same_draws(
    sampled, tmp_path, monkeypatch
):
    client = pytest.importorskip("distributed").Client
    options = {"draws": 400, "chains": 2, "seed": 3, "out": tmp_path / "run.npz"}
    calls, advance = [], sampling._advanced

    def interrupted(f, stretch):
        calls.append(stretch)
        if len(calls) == 14:
            raise KeyboardInterrupt
        return advance(f, stretch)

    monkeypatch.setattr(sampling, "_advanced", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sp.estimate(model({"mu": NORMAL}), DATA, **options)
    with pytest.warns(sp.SaddlepathWarning, match="has not finished"):
        sp.load(options["out"])
    with pytest.raises(sp.InputError, match="unfinished run"):
        sp.estimate(model({"mu": NORMAL}), DATA, **options | {"seed": 4})
    local = {"processes": False, "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with client(n_workers=2, set_as_default=False, **local) as cluster:
        found = sp.estimate(model({"mu": NORMAL}), DATA, scheduler=cluster, **options)
    assert calls[14].segments.start == 6
    assert (found.draws["mu"] == sampled.draws["mu"][:, :200]).all()
    with pytest.warns(sp.SaddlepathWarning, match="chains have not converged for mu"):
        sp.estimate(model({"mu": NORMAL}), DATA, **options | {"draws": 40})


def test_what_the_data_do_not_identify_is_named():
    unknown = {"mu": {}, "a": {"min": 0.1}, "z.sigma": {}, "b": {}}
    with pytest.warns(sp.SaddlepathWarning, match=r"do not identify a, z\.sigma and b"):
        found = sp.estimate(model(unknown, equation="x = a*z"), DATA)
    alone = sp.estimate(model({"mu": {}, "z.sigma": {}}), DATA)
    assert found.std_error["mu"] == pytest.approx(alone.std_error["mu"], rel=1e-3)
    assert np.isnan([found.std_error[name] for name in ("a", "z.sigma", "b")]).all()
    priors = {"a": NORMAL | {"mean": 2}, "z.sigma": {"prior": "gamma", "mean": 1, "sd": 0.2}}
    with pytest.warns(sp.SaddlepathWarning, match=r"do not identify a and z\.sigma"):
        assert sp.estimate(model(priors, equation="x = a*z"), DATA).std_error["a"] > 0


def test_the_density_is_zero_where_there_is_no_solution():
    f = sp.likelihood(model({"b": {}}, equation="x = b*x(+1) + z"), DATA)
    assert f.log_likelihood([0.9]) > f.log_likelihood([1.1]) == -np.inf


def test_smoothing_and_forecasts_of_an_autoregression():
    y, subject = DATA["obs"] - 1, model({})
    history, ahead = sp.smooth(subject, DATA), sp.forecast(subject, DATA, periods=3)
    assert history.series["x"] == pytest.approx(y)
    assert history.innovations["z"] == pytest.approx([0.64 * y[0], *(y[1:] - 0.6 * y[:-1])])
    assert history.decomposition["x"]["initial"] == pytest.approx(
        0.36 * y[0] * 0.6 ** np.arange(60)
    )
    assert sum(history.decomposition["obs"].values()) == pytest.approx(y)
    assert ahead.periods == ["61", "62", "63"]
    assert ahead.forecast["obs"] == pytest.approx(1 + y[-1] * 0.6 ** np.arange(1, 4))
    width = stats.norm.ppf(0.95) * 0.5 * np.sqrt(np.cumsum(0.36 ** np.arange(3)))
    assert ahead.upper["x"] - ahead.forecast["x"] == pytest.approx(width)


def test_a_forecast_covers_the_uncertainty_of_the_parameters(sampled):
    mean, sd, _ = exact_posterior()
    far = sp.forecast(sampled.model, periods=30)
    exact = stats.norm(mean, np.sqrt(covariance(1).item() + sd**2)).ppf([0.05, 0.95])
    assert [far.lower["obs"][-1], far.upper["obs"][-1]] == pytest.approx(exact, abs=0.02)
    assert far.forecast["obs"][-1] == pytest.approx(sampled.posterior["mu"]["mean"], abs=1e-5)


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
def test_a_saved_estimate_of_format_1_serves_as_a_model(cli, tmp_path):
    found = sp.load_estimate(SAVED)
    sigma = found.draws["z.sigma"]
    assert sigma.shape == (2, 20)
    responses = cli("irf", SAVED, "--periods", 2, "--json").json
    assert responses["irf"]["z"]["z"][0] == pytest.approx(sigma.mean())
    assert responses["upper"]["z"]["z"][0] == pytest.approx(np.quantile(sigma, 0.95))
    held = cli("irf", SAVED, "--set", "z.sigma=2", "--periods", 2, "--json").json
    assert held["lower"]["z"]["z"][0] == held["upper"]["z"]["z"][0] == 2
    assert cli("smooth", SAVED, "--json").json["series"]["obs"] == pytest.approx(DATA["obs"])
    found.save(tmp_path / "again.npz")
    assert sp.load_estimate(tmp_path / "again.npz").to_dict() == found.to_dict()
    (tmp_path / "cut.npz").write_bytes(SAVED.read_bytes()[:900])
    with pytest.raises(sp.InputError, match="damaged"):
        sp.load(tmp_path / "cut.npz")
    report = cli("report", SAVED, "--lang", "pt", "--out", tmp_path / "page.html", "--json").json
    assert report["sections"][-1] == "estimation"
    assert report["estimate"]["posterior"]["z.sigma"]["mean"] == pytest.approx(sigma.mean())
    assert "Posteriori" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("subject", "data", "message"),
    [
        (({"mu": {}}, {"obs": "x", "more": "2*x"}), DATA | {"more": NOISE[1]}, "more observables"),
        (({"mu": {}}, {"other": "x"}), DATA, "other"),
        (({"mu": {"prior": "beta", "mean": 0.5, "sd": 0.1}},), DATA, "mu starts at 1"),
        (({"mu": {"prior": "beta", "mean": 0.5, "sd": 0.6}},), DATA, "below 0.5"),
        (({"mu": {"prior": "gama"}},), DATA, "Did you mean 'gamma'"),
        (({"mu": {"prior": "uniform", "min": 0}},), DATA, "needs min and max"),
        (({"m": {}},), DATA, "no parameter 'm'"),
        (({},), DATA, "no parameter to estimate"),
        (({"mu": {}}, {"obs": "log(x)"}), DATA, "no finite value"),
        (({"mu": {}}, None, "x = 2*x(+1) + z"), DATA, "at the starting values"),
    ],
)
def test_bad_input_is_explained(subject, data, message):
    with pytest.raises(sp.SaddlepathError, match=message):
        sp.estimate(model(*subject), data)


@pytest.mark.parametrize(
    ("y", "message"),
    [(DATA["obs"] + 10, "obs has a mean of 11"), (1 + NOISE[0] / 100, "scale of obs")],
)
def test_data_in_other_units_get_a_warning(y, message):
    with pytest.warns(sp.SaddlepathWarning, match=message):
        sp.likelihood(model({"mu": {}}), {"obs": y})
