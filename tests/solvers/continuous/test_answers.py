"""Both methods against closed forms, exhaustive search on a fine grid, and the Euler equation."""

import numpy as np
import pytest
from continuous_models import (
    METHODS,
    crra,
    fine_search,
    growth,
    household,
    linear_saving,
    span,
    two_capitals,
)

import saddlepath as sp
from saddlepath.errors import SaddlepathWarning, SolutionError
from saddlepath.solvers.time_iteration.endogenous_grid import EndogenousGrid

TOLERANCE = {"time-iteration": 1e-7, "vfi-continuous": 1e-5}
either = pytest.mark.parametrize("method", METHODS)
past_the_grid = pytest.mark.filterwarnings("ignore:.*its grid")


def euler_errors(solution, k):
    p, chain = solution.parameters, solution.chains["z"]
    now = solution.policy_at({"k": k[:, None], "z": chain.values})
    chosen = now["k"][..., None]
    later = solution.policy_at({"k": chosen, "z": chain.values})
    gross = p["alpha"] * later["y"] / chosen + 1 - p["delta"]
    expected = (chain.transition * gross * later["c"] ** -p["sigma"]).sum(axis=-1)
    return np.abs(1 - (p["beta"] * expected) ** (-1 / p["sigma"]) / now["c"])


@either
@pytest.mark.parametrize(
    ("grid", "parameters"),
    [
        (span(0, 12, 40), {}),
        (span(0.01, 25, 60), {"sigma": 10}),
        (span(1, 30, 40), {"beta": 0.999}),
        (None, {"sigma": 10, "A": 300}),
        ([1, 4, 7, 10], {}),
    ],
)
def test_the_euler_equation_holds_between_nodes(method, grid, parameters):
    solution = sp.solve(growth(grid, **parameters), method)
    nodes = solution.axes["k"]
    k = np.random.default_rng(0).uniform(nodes[0] + 1e-3 * nodes[-1], nodes[-1], 200)
    assert euler_errors(solution, k).max() < TOLERANCE[method]


@either
def test_only_an_empty_stock_has_no_plan(method):
    solution = sp.solve(growth(span(0, 12, 40)), method)
    for table in (solution.value, solution.policy["c"], solution.policy["y"]):
        assert np.isnan(table[0]).all() and np.isfinite(table[1:]).all()


@either
@past_the_grid
def test_a_cake_eaten_for_ever(method):
    model, share = linear_saving(span(0, 10, 50), 0.5, 1.0)
    a = np.array([0.5, 3.3, 9.9])
    found = sp.solve(model, method).policy_at({"k": a, "z": 0.0})
    assert found["c"] == pytest.approx(share * a, rel=1e-4)


def test_growth_without_end_is_extrapolated_and_said_so():
    model, share = linear_saving(span(1, 10, 30), 2, 1.1)
    with pytest.warns(SaddlepathWarning, match="leaves its grid.*extrapolated"):
        solution = sp.solve(model, "time-iteration")
    assert solution.at(k=4.2).policy["c"] == pytest.approx(share * 1.1 * 4.2, rel=1e-6)


def test_a_grid_that_misses_the_steady_state():
    wide = sp.solve(growth(span(0.1, 12, 60)), "time-iteration").at(k=0.55, z=0.0)
    with pytest.warns(SaddlepathWarning, match="leaves its grid.*which contains it"):
        narrow = sp.solve(growth(span(0.1, 1, 20)), "time-iteration").at(k=0.55, z=0.0)
    assert narrow.policy == pytest.approx(wide.policy, rel=1e-7)
    with pytest.warns(SaddlepathWarning, match="at the top of its grid"):
        held = sp.solve(growth(span(0.1, 1, 20)), "vfi-continuous")
    assert held.policy["k"].max() == 1


@either
def test_two_capitals_and_a_budget_that_is_an_inequality(method):
    rng = np.random.default_rng(1)
    k, h = rng.uniform(0.03, 0.12, 50), rng.uniform(0.02, 0.08, 50)
    solution = sp.solve(two_capitals(), method)
    z, q = rng.choice(solution.axes["z"], 50), rng.choice(solution.axes["q"], 50)
    found, y = solution.policy_at({"k": k, "h": h, "z": z, "q": q}), q * np.exp(z) * k**0.3 * h**0.2
    for name, share in (("k", 0.95 * 0.3), ("h", 0.95 * 0.2), ("c", 1 - 0.95 * 0.5)):
        assert found[name] == pytest.approx(share * y, rel=3 * TOLERANCE[method])
    doubled = solution.value_at({"k": np.array([0.05, 0.1]), "h": 0.05, "z": 0.0, "q": 1.05})
    assert np.diff(doubled) == pytest.approx(0.3 / (1 - 0.95 * 0.5) * np.log(2), rel=1e-5)


@either
@past_the_grid
def test_irreversible_investment_against_a_fine_grid(method):
    # On a geometric grid, letting capital decay lands exactly on a node.
    nodes = 1.5 * 0.9 ** (-np.arange(660) / 32)
    model = growth(span(1.5, nodes[-1], 40), sunk=1, delta=0.1, risk=0.15)
    solution = sp.solve(model, method)
    chain, k = solution.chains["z"], nodes[:, None]
    c = np.exp(chain.values)[:, None, None] * k**0.36 + 0.9 * k - nodes
    reward = np.where(nodes >= 0.9 * k * (1 - 1e-12), crra(c), -1e12)
    value, policy = fine_search(reward, nodes, chain.transition, 0.95)

    point, inside = {"k": k, "z": chain.values}, slice(150, 620)
    found = solution.policy_at(point)["k"]
    assert found[inside] == pytest.approx(policy[inside], rel=4e-3)
    assert solution.value_at(point)[inside] == pytest.approx(value[inside], rel=1e-4)
    investment = found - 0.9 * k
    assert investment.min() > -1e-12 and (np.abs(investment) < 1e-12).sum() > 50


def test_a_borrowing_limit_by_the_endogenous_grid_method():
    solution = sp.solve(household(), "time-iteration")
    assert "endogenous grid" in solution.notes[0]
    chain, nodes = solution.chains["z"], -0.5 + 20.5 * np.linspace(0, 1, 700) ** 2
    c = np.exp(chain.values)[:, None, None] + 1.02 * nodes[:, None] - nodes
    value, policy = fine_search(crra(c), nodes, chain.transition, 0.95)
    point = {"a": nodes[:400, None], "z": chain.values}
    found = solution.policy_at(point)["a"]
    assert found == pytest.approx(policy[:400], abs=0.03)
    assert solution.value_at(point) == pytest.approx(value[:400], rel=2e-4)
    assert found.min() == pytest.approx(-0.5, abs=1e-14)


def test_the_endogenous_grid_method_agrees_with_newton(monkeypatch):
    model = household().with_grid(a=300)
    quick = sp.solve(model, "time-iteration", interpolation="cubic")
    monkeypatch.setattr(EndogenousGrid, "of", lambda *_: None)
    slow = sp.solve(model, "time-iteration", interpolation="cubic")
    assert "Newton" in slow.notes[0] and "Newton" not in quick.notes[0]
    assert quick.policy["c"] == pytest.approx(slow.policy["c"], rel=3e-4)
    assert quick.policy["c"][200:] == pytest.approx(slow.policy["c"][200:], rel=1e-6)


TRAP = {"risk": 0, "A": 0.3, "alpha": 0.3, "delta": 0.3, "hump": 2, "beta": 0.8, "sigma": 0.9}


@pytest.mark.filterwarnings("ignore:.*steady states")
def test_a_poverty_trap_is_searched_globally():
    solution = sp.solve(growth(span(0.02, 8, 60), **TRAP), "vfi-continuous")
    nodes = np.geomspace(0.02, 8, 1200)
    k = nodes[:, None]
    c = 0.3 * k**0.3 + 2 * k**4 / (16 + k**4) + 0.7 * k - nodes
    value, policy = fine_search(crra(c, 0.9)[None], nodes, np.ones((1, 1)), 0.8)
    gap = solution.value_at({"k": k, "z": 0.0}) - value
    assert gap.min() > -1e-5 and gap.max() < 2e-3
    resting = nodes[policy[:, 0] == nodes]
    found = [point["k"] for point in solution.fixed_points]
    assert [found[0], found[-1]] == pytest.approx(resting[[0, -1]], rel=0.03)
    assert found[-1] > 10 * found[0]


@pytest.mark.filterwarnings("ignore")
def test_time_iteration_does_not_settle_for_a_local_optimum():
    with pytest.raises(SolutionError, match="vfi-continuous"):
        sp.solve(growth(span(0.02, 8, 60), **TRAP), "time-iteration")


@past_the_grid
def test_a_subsistence_level_inside_the_grid_is_found():
    model = growth(span(0, 20, 41), alpha=1, delta=1, A=1.04, wage=-0.11, risk=0, beta=0.96)
    solution = sp.solve(model, "vfi-continuous", interpolation="cubic")
    # Below this the return on capital, 0.04 k, does not cover the levy.
    spare = solution.axes["k"] - 0.11 / 0.04
    assert (np.isfinite(solution.value[:, 0]) == (spare > 0)).all()
    # The feasible set ends on a node, so at most one step of the grid is never drawn on.
    usable = solution.policy["c"][-1, 0] / (1.04 * (1 - (0.96 / 1.04) ** 0.5))
    assert spare[-1] - 0.5 < usable < spare[-1] + 0.01
