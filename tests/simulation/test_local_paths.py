import numpy as np
import pytest
from local_models import equations, growth

import saddlepath as sp
from saddlepath.numerics import state_space


def test_responses_follow_the_closed_form():
    responses, t = sp.irf(growth(), periods=20), np.arange(1, 21)
    np.testing.assert_allclose(responses["z"]["k"], 0.02 * (0.9**t - 0.3**t) / 0.6)
    assert responses.to_frame("z").loc[0, "c"] == pytest.approx(0.02)
    assert "percent" in repr(responses)


def test_a_solution_can_change_its_units():
    solution = sp.solve(growth(), "linear")
    impact = sp.irf(solution, levels=True)["z"]["k"][0]
    assert impact == pytest.approx(0.02 * solution.steady_state["k"])


def test_second_order_responses_depend_on_the_start():
    model = equations("a", "a = z^2", sigma=0.1)
    found = sp.irf(model, method="second-order", start={"z": 0.3}, periods=3)["z"]["a"]
    np.testing.assert_allclose(found, (0.4**2 - 0.3**2) * 0.81 ** np.arange(3))


def test_paths_obey_the_rule_from_their_start():
    paths = sp.simulate(growth(), periods=30, start={"k": 0.05, "z": 0.1}, replications=2)
    _, k, z = paths.levels[1]
    np.testing.assert_allclose(k, 0.285 * np.exp(z) * np.r_[0.05, k[:-1]] ** 0.3)
    assert z[0] == pytest.approx(0.1)
    np.testing.assert_allclose(paths["k"][1], np.log(k / paths.steady_state["k"]), atol=1e-14)
    assert paths.to_frame().loc[(2, 30), "z"] == z[-1]


@pytest.mark.parametrize("method", ["linear", "second-order"])
def test_a_seed_fixes_the_draws_and_burn_drops_the_first(method, monkeypatch):
    solution = sp.solve(sp.load("hansen"), method)
    whole = sp.simulate(solution, periods=50, burn=0, seed=1).values
    monkeypatch.setattr(state_space, "_BATCH", 70)
    later = sp.simulate(solution, periods=20, burn=30, seed=1).values
    np.testing.assert_allclose(later, whole[..., 30:], atol=1e-15)
    assert not np.allclose(sp.simulate(solution, periods=50, burn=0, seed=2).values, whole)


@pytest.mark.filterwarnings("ignore:.*2 steady states")
def test_pruning_keeps_a_quadratic_law_stable():
    model = equations("a", "a = 0.9*a(-1) + 0.5*a(-1)^2 + z", rho=0, sigma=0.2, guess={"a": 0})
    solution = sp.solve(model, "second-order")
    paths = sp.simulate(solution, periods=1000, replications=200)
    mean = 0.5 * (0.04 / 0.19) / 0.1
    assert sp.moments(solution).mean["a"] == pytest.approx(mean)
    assert paths["a"].mean() == pytest.approx(mean, rel=0.03)


def test_the_command_gives_series(cli, tmp_path):
    found = cli("simulate", "hansen", "--periods", 5, "--levels", "--json").json
    assert found["units"]["k"] == "level"
    assert found["series"]["k"] == pytest.approx([12.7] * 5, rel=0.2)
    cli("solve", "hansen", "--method", "linear", "--out", tmp_path / "s.npz")
    saved = cli("simulate", tmp_path / "s.npz", "--periods", 5, "--levels", "--json").json
    assert saved["series"] == found["series"]
