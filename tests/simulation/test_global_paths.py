from dataclasses import replace

import numpy as np
import pytest
from local_models import growth, planner

import saddlepath as sp
from saddlepath.solvers.tabulated import GlobalSolution

pytestmark = pytest.mark.filterwarnings("ignore:.*of its grid,")


def tabulated(model, axes, policy):
    """A solution whose policy is given, on the model's own chains."""
    chains = {name: s.chain(model.parameters) for name, s in model.economy.shocks.items()}
    axes = axes | {name: chain.values for name, chain in chains.items()}
    grids = np.meshgrid(*axes.values(), indexing="ij")
    return GlobalSolution(
        model=model,
        method="time-iteration",
        parameters=model.parameters,
        axes=axes,
        chains=chains,
        value=None,
        policy=policy(*grids),
        converged=True,
        iterations=1,
        error_bound=0.0,
    )


def closed_form(model):
    def policy(k, z):
        return {"c": 0.715 * np.exp(z) * k**0.3, "k": 0.285 * np.exp(z) * k**0.3}

    return tabulated(model, {"k": np.linspace(0.12, 0.22, 200)}, policy)


@pytest.fixture(scope="module")
def on_grid():
    return sp.solve(sp.load("growth_shocks"), "vfi")


def test_a_smooth_policy_agrees_with_the_exact_log_linear_one():
    model = growth(define={"g": "k/k(-2)*k(-2)/k(-1)"})
    solution = closed_form(model)
    exact, found = sp.moments(model), sp.moments(solution)
    assert not found.exact
    assert found.std == pytest.approx(exact.std, rel=0.02)
    assert found.corr["g"] == pytest.approx(exact.corr["g"], abs=0.02)
    np.testing.assert_allclose(sp.irf(solution)["z"]["k"], sp.irf(model)["z"]["k"], atol=2e-6)


def test_moments_on_a_grid_are_those_of_the_dense_chain(on_grid):
    k, chain = on_grid.policy["k"], on_grid.chains["z"]
    chosen = k[..., None] == on_grid.axes["k"]
    P = np.einsum("ijk,jl->ijkl", chosen, chain.transition).reshape(15, 15)
    weights = np.linalg.matrix_power(P, 2000).mean(axis=0)
    c, k = (np.log(on_grid.policy[name]).ravel() for name in "ck")
    c, k = c - weights @ c, k - weights @ k
    found = sp.moments(on_grid, filter="none")
    assert found.exact
    assert found.std["k"] == pytest.approx((weights @ k**2) ** 0.5, rel=1e-10)
    scale = found.std["k"] * found.std["c"]
    assert found.corr["k"][1] == pytest.approx(weights @ (c * (P @ k)) / scale, rel=1e-10)
    assert found.corr["k"][-1] == pytest.approx(weights @ (k * (P @ c)) / scale, rel=1e-10)


def test_filtered_moments_on_a_grid_agree_with_samples(on_grid):
    found = sp.moments(on_grid, length=1000, replications=100)
    np.testing.assert_allclose(found.small_sample.mean.std, found.population.std, rtol=0.02)
    np.testing.assert_allclose(found.small_sample.mean.corr, found.population.corr, atol=0.02)
    assert found.std["z"] == pytest.approx(sp.moments(on_grid.model).std["z"], rel=1e-9)


def test_paths_stay_on_the_grid_and_the_chain(on_grid):
    c, k, z = sp.simulate(on_grid, periods=500, start={"k": 0.2, "z": 0.2}, levels=True).values[0]
    assert set(k) <= set(on_grid.axes["k"])
    np.testing.assert_allclose(c + k, np.exp(z) * np.r_[0.2, k[:-1]] ** 0.3)
    assert abs(np.diff(z)).max() == pytest.approx(0.2)


def test_alike_households_hold_the_aggregate():
    def policy(k, K):
        return {"c": k, "k": 0.999 * k + 0.01, "K": 0.21375 * K**0.3}

    grid = np.linspace(0.02, 0.3, 300)
    solution = tabulated(sp.load("taxed_economy"), {"k": grid, "K": grid}, policy)
    inherited = sp.simulate(solution, start={"k": 0.05}, periods=2, levels=True)["c"]
    assert inherited == pytest.approx([0.05, 0.21375 * 0.05**0.3], rel=1e-4)


def test_a_finite_horizon_gives_profiles():
    model = sp.load("cake").with_grid(a=101)
    solution = sp.solve(model)
    path = sp.simulate(solution, start={"a": 5})
    assert list(path.periods) == [1, 2, 3, 4, 5]
    assert path["c"] @ 1.05 ** -np.arange(5) == pytest.approx(5.25)
    assert list(sp.simulate(solution, start={"a": 5, "t": 4}).periods) == [4, 5]
    np.testing.assert_allclose(sp.moments(model, start={"a": 5}).mean["c"], path["c"])
    with pytest.raises(sp.InputError, match=r"start=dict\(a="):
        sp.simulate(solution)
    with pytest.raises(sp.SolutionError, match="no feasible plan"):
        sp.simulate(solution, start={"a": 0})
    with pytest.warns(sp.SaddlepathWarning, match="leaves 5 periods"):
        sp.simulate(solution, start={"a": 5}, periods=9)


def test_a_windfall_is_spent_over_the_remaining_life():
    model = planner(
        "log(c)",
        "c a",
        "c + a = a(-1) + w",
        "a >= 0",
        problem={"horizon": 3},
        shocks={"w": {"values": [0.5, 1.0, 1.5], "probabilities": [0.25, 0.5, 0.25]}},
        grid={"a": {"min": 0, "max": 8, "points": 41}},
    )
    response = sp.irf(model, start={"a": 3})["w"]["c"]
    assert response.sum() == pytest.approx(0.125**0.5)
    assert (response > 0).all()


def test_a_stop_ends_the_path(cli):
    found = cli("simulate", "job_search_forever", "--replications", 50, "--json").json
    assert found["method"] == "vfi"
    for stops, wages in zip(found["series"]["stop"], found["series"]["w"], strict=True):
        end = stops.index(1)
        assert max(wages[:end], default=0) < 0.7014 < wages[end]
        assert set(stops[end + 1 :]) == {None}
    profile = sp.moments(sp.load("job_search_forever"), length=3)
    np.testing.assert_allclose(profile.active, 0.70135 ** np.arange(3), atol=0.015)
    np.testing.assert_allclose(profile.mean["stop"], 0.29865, atol=0.02)


def test_a_kink_falls_back_on_a_global_method():
    kinked = "log(c) - 0.001*abs(k - k(-1))"
    model = growth(kinked, grid={"k": {"min": 0.1, "max": 0.25, "points": 40}})
    assert sp.irf(model).method == "vfi"
    with pytest.warns(sp.SaddlepathWarning, match="linear does not apply"):
        assert sp.irf(growth(kinked, grid={})).method == "vfi"


def test_leaving_the_grid_is_reported():
    solution = closed_form(growth())
    solution = replace(solution, policy={**solution.policy, "k": 2 * solution.policy["k"]})
    with pytest.warns(sp.SaddlepathWarning, match="leaves the grid of k"):
        sp.simulate(solution, periods=5, burn=0)
