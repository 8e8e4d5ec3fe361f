from pathlib import Path

import numpy as np
import pytest
from dynare_files import load
from local_models import equations, growth
from scipy.integrate import quad
from scipy.linalg import solve_discrete_lyapunov

import saddlepath as sp

ANSWERS = Path(__file__).parents[1] / "solvers" / "perturbation" / "answers"
pytestmark = pytest.mark.filterwarnings("ignore:.*not unique")


@pytest.mark.parametrize("rho", [0, 0.9, 0.999, 0.99999, -0.999])
def test_an_ar2_is_exact_however_persistent(rho):
    found = sp.moments(growth().with_parameters(rho=rho), filter="none", output="k")
    variance = 0.02**2 * (1 + 0.3 * rho) / ((1 - 0.09) * (1 - rho**2) * (1 - 0.3 * rho))
    assert found.std["k"] == pytest.approx(variance**0.5, rel=1e-9)
    assert found.corr["k"][1] == pytest.approx((0.3 + rho) / (1 + 0.3 * rho), rel=1e-9)


def test_leads_lags_and_shares_agree_with_lyapunov():
    solution = sp.solve(load(ANSWERS / "far_dates.mod"), "linear")
    found, space = sp.moments(solution, filter="none", lags=30), solution.dynamics.state_space
    T, B, G = space.T, space.B, space.G
    V, y = solve_discrete_lyapunov(T, B @ B.T), found.names.index("y")
    std = np.sqrt(np.diag(G @ V @ G.T))
    for j in (0, 1, 30):
        later = G @ np.linalg.matrix_power(T, j) @ V @ G.T / np.outer(std, std)
        np.testing.assert_allclose(found.population.corr[:, 30 + j], later[:, y], atol=1e-10)
        np.testing.assert_allclose(found.population.corr[:, 30 - j], later[y], atol=1e-10)
    first = np.diag(G @ solve_discrete_lyapunov(T, np.outer(B[:, 0], B[:, 0])) @ G.T)
    np.testing.assert_allclose(found.shares[:, 0], first / std**2, atol=1e-10)


@pytest.mark.parametrize(("rho", "smoothing"), [(0.999, 1600), (0.5, 6.25), (0.95, 1e9)])
def test_hp_moments_agree_with_quadrature(rho, smoothing):
    def density(w):
        gain = 4 * smoothing * (1 - np.cos(w)) ** 2
        return (gain / (1 + gain)) ** 2 / (1 + rho**2 - 2 * rho * np.cos(w)) / np.pi

    variance = quad(density, 0, np.pi, points=[1e-3, 1e-2, 0.1], epsrel=1e-11, limit=200)[0]
    found = sp.moments(equations("a", "a = z", rho=rho, sigma=1), smoothing=smoothing)
    assert found.std["a"] == pytest.approx(variance**0.5, rel=1e-9)


@pytest.mark.parametrize("kind", ["none", "hp", "bk", "diff"])
def test_the_spectrum_integrates_to_the_variance(kind):
    found, omega = sp.moments(sp.load("hansen"), filter=kind), np.linspace(0, np.pi, 1025)
    area = 2 * np.trapezoid(found.spectrum(omega), omega)
    np.testing.assert_allclose(area, found.population.std**2, rtol=1e-10)


@pytest.mark.parametrize("kind", ["hp", "bk", "diff"])
def test_long_samples_approach_the_population(kind):
    """Both pass through the data's filters and conventions, so capital lags output in both."""
    found = sp.moments(sp.load("hansen"), filter=kind, length=5000, replications=10)
    sample = found.small_sample.mean
    np.testing.assert_allclose(sample.std, found.population.std, rtol=0.03)
    np.testing.assert_allclose(sample.corr, found.population.corr, atol=0.02)
    assert found.corr["k"][1] > found.corr["k"][-1] + 0.1


def test_small_samples_have_the_known_spread(cli, tmp_path):
    found = sp.moments(equations("a", "a = z", rho=0), filter="none", length=51, replications=4000)
    assert found.small_sample.spread.std[0] == pytest.approx(0.01 / 10, rel=0.05)
    arguments = ("moments", "hansen", "--length", 115, "--replications", 50, "--spectrum")
    run = cli(*arguments, "--json", "--out", tmp_path / "m.csv")
    assert run.json["small_sample"]["spread"]["std"]["y"] == pytest.approx(0.0022, rel=0.3)
    assert len(run.json["spectrum"]["density"]["y"]) == 129
    assert "c,log deviation" in (tmp_path / "m.csv").read_text()
    assert "Samples of 115 periods" in cli(*arguments).out


def test_a_filter_must_remove_the_unit_roots():
    lines = ("a = a(-1) + z", "b = b(-1) + a", "s = -s(-1) + z", "change = a - a(-1)")
    model = equations("change a b s", *lines, rho=0)
    for kind, blank in (("none", "abs"), ("diff", "bs"), ("hp", "s")):
        std = sp.moments(model, filter=kind).to_dict()["std"]
        assert "".join(name for name in std if std[name] is None) == blank
    assert sp.moments(model, filter="diff").std["a"] == pytest.approx(0.01)
    assert sp.moments(model, filter="none").std["change"] == pytest.approx(0.01)


def test_a_constant_has_no_correlations():
    found = sp.moments(load(ANSWERS / "price_level.mod"), length=50, replications=5).to_dict()
    assert found["std"]["still"] == 0
    assert found["corr"]["still"]["0"] is None
    assert found["small_sample"]["mean"]["corr"]["still"]["0"] is None
    assert found["variance_decomposition"]["x"]["idle"] == 0


def test_hamiltons_filter_is_estimated():
    found = sp.moments(equations("a", "a = z"), filter="hamilton")
    assert not found.exact
    assert found.std["a"] == pytest.approx(0.01 * ((1 - 0.9**16) / 0.19) ** 0.5, rel=0.02)


def test_a_files_options_are_the_defaults(cli, tmp_path):
    path = tmp_path / "m.mod"
    path.write_text(
        "var y c; varexo e; model; y = 2^0.5*y(-1)^0.5*exp(e); c = y; end; initval; y = 2; end;"
        "shocks; var e; stderr 0.1; end; stoch_simul(order=1, irf=3, hp_filter=100, loglinear) c;"
    )
    assert cli("moments", path, "--json").json["lambda"] == 100
    assert cli("moments", path, "--lambda", 5, "--json").json["lambda"] == 5
    assert cli("irf", path, "--json").json["irf"]["e"]["y"] == pytest.approx([0.1, 0.05, 0.025])
    assert cli("irf", path, "--levels", "--json").json["irf"]["e"]["y"][0] == pytest.approx(0.2)
    assert cli("irf", path).out.splitlines()[1].split() == ["period", "c"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("moments hansen --output q", "no 'q'"),
        ("moments hansen --lags -1", "--lags"),
        ("moments hansen --replications 10", "--length"),
        ("moments hansen --from k=10", "--from"),
        ("moments growth", "no shocks"),
        ("irf hansen --periods 0", "--periods"),
        ("irf hansen --shock e", "no shock 'e'"),
        ("simulate hansen --seed -1", "--seed"),
        ("simulate hansen --from q=1", "not a state"),
        ("simulate hansen --from k=-1", "logarithm"),
        ("simulate hansen --periods 1000000 --replications 1000", "limit"),
    ],
)
def test_bad_options(cli, arguments, words):
    run = cli(*arguments.split())
    assert run.code == 2
    assert words in run.err


def test_a_stand_in_for_output_is_announced():
    model = sp.load("brock_mirman")
    assert "c stands for output" in str(sp.moments(model))
    assert "stands for output" not in str(sp.moments(model, output="c"))


def test_an_unknown_name_gets_a_suggestion():
    model = sp.load("hansen")
    with pytest.raises(sp.InputError, match=r"no shock 'zz'.*Did you mean 'z'"):
        sp.irf(model, periods=2)["zz"]
    with pytest.raises(sp.InputError, match=r"no variable 'K'.*Did you mean 'k'"):
        sp.simulate(model, periods=2, burn=0)["K"]
