import pickle

import numpy as np
import pytest
from equilibrium_models import changed

import saddlepath as sp
from saddlepath.errors import InputError, SaddlepathWarning, SolutionError
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock
from saddlepath.solvers.equilibrium.sequence_space.determinacy import winding_number
from saddlepath.solvers.transition.changes import read_experiment
from saddlepath.solvers.transition.households import household_path

pytestmark = pytest.mark.filterwarnings("error")


def small_economy(**changes):
    small = {"shocks__e__points": 3, "grid__a__points": 120, "grid__a__max": 150}
    small |= {"parameters__beta": 0.95, "parameters__delta": 0.08, "shocks__z__rho": 0.8}
    return changed("krusell_smith", **small | changes)


def small_hank(**changes):
    small = {"shocks__e__points": 2, "shocks__e__rho": 0.9, "shocks__e__sigma": 0.3}
    return changed("hank", **small | {"grid__a__points": 50, "grid__a__max": 150} | changes)


@pytest.fixture(scope="module")
def economy():
    return sp.solve(small_economy())


@pytest.fixture(scope="module")
def hank():
    return sp.solve(small_hank())


def path(solution, changes, start=None, surprise=False, periods=40):
    experiment = read_experiment(solution.model, changes, surprise)
    return household_path(experiment, start, periods, solution)


def test_krusell_smith_against_the_sequence_jacobian_package():
    # From version 1.0.0 of that package, on 2,000 points.
    solution = sp.solve(sp.load("krusell_smith"))
    assert solution.equilibrium["K"] == pytest.approx(31.72021, rel=2e-4)
    assert sp.irf(solution)["z"]["C"][[0, 9]] == pytest.approx([0.00272836, 0.00406024], rel=5e-4)
    assert sp.moments(solution, filter="none").std["Y"] == pytest.approx(0.0291314, rel=2e-4)
    slump = path(solution, "tfp=0.9@5:12")
    assert slump["K"][[3, 11]] == pytest.approx([31.92718, 29.68383], rel=2e-4)


@pytest.mark.parametrize("name", ["economy", "hank"])
def test_the_fast_jacobians_are_those_by_direct_differences(name, request):
    solution, T, step = request.getfixturevalue(name), 12, 1e-5
    fast, block = sp.jacobians(solution, periods=T), HouseholdBlock(solution, polished=True)

    def means(prices):
        periods = block.backward(prices)
        masses = block.forward(periods, block.lottery.forward(block.mass))
        return block.means(list(fast.jacobians), periods, masses)

    for i, price in enumerate(block.problem.prices):
        for s in (0, 7):
            move = step * np.outer(np.arange(T) == s, np.arange(len(block.prices)) == i)
            up, down = means(block.prices + move), means(block.prices - move)
            for x, row in fast.jacobians.items():
                direct = (up[x] - down[x]) / (2 * step)
                assert row[str(price)][:, s] == pytest.approx(direct, abs=2e-3 * abs(direct).max())


@pytest.mark.parametrize(
    ("name", "shock", "size"), [("economy", "z", 0.01), ("hank", "monetary", 0.0025)]
)
def test_a_small_shocks_exact_path_is_the_linear_response(name, shock, size, request):
    solution = request.getfixturevalue(name)
    linear, exact = sp.irf(solution)[shock], path(solution, f"{shock}={size / 100}@1")
    for x in ("C", "Y", "w"):
        found = 100 * np.log(exact[x] / exact.before[x])
        assert found == pytest.approx(linear[x], abs=2e-3 * abs(linear[x]).max())
    assert exact.residuals["resource"] < 1e-6 and not linear["resource_gap"].any()


def test_with_no_risk_the_responses_are_the_representative_agents():
    many = sp.irf(small_economy(shocks__e__sigma=0))["z"]
    one = sp.irf(small_economy(shocks__e__sigma=0, shocks__e__idiosyncratic=False, grid=None))["z"]
    for x in ("K", "C", "Y", "r"):
        assert many[x] == pytest.approx(one[x], abs=1e-4 * abs(one[x]).max())


def test_with_no_risk_the_propensity_and_the_welfare_gain_have_closed_forms():
    """With log utility c is 1 - beta of wealth, and V is the discounted sum of log c."""
    solution = sp.solve(small_economy(shocks__e__sigma=0, grid__a__points=400, grid__a__max=20))
    assert sp.mpc(solution).by_period == pytest.approx(0.05, rel=1e-5)
    found = path(solution, "tfp=1.05@3:6", periods=300)
    gain = 0.05 * 0.95 ** np.arange(300) @ np.log(found["C"] / found.before["C"])
    assert found.welfare.consumption_equivalent == pytest.approx(np.expm1(gain), rel=1e-3)


def test_a_lasting_change_leads_to_the_new_equilibrium_and_a_surprise_only_later(economy):
    new = sp.solve(economy.model.with_parameters(tfp=1.1)).equilibrium
    known = path(economy, "tfp=1.1@1:", periods=150)
    assert known["K"][-1] == pytest.approx(new["K"], rel=1e-5) == known.steady_state["K"]
    late = path(economy, "tfp=1.1@4:", surprise=True)
    assert late["K"] == pytest.approx(np.r_[[late.before["K"]] * 3, known["K"][:37]], rel=1e-6)
    assert known.welfare.winners == pytest.approx(1) and known.welfare.mean > late.welfare.mean
    assert pickle.loads(pickle.dumps(late)).to_dict() == late.to_dict()


def test_a_parameter_in_the_problem_has_the_date_of_its_line():
    """The discount factor of period 3 is the shock b of period 3."""
    solution = sp.solve(
        small_economy(shocks__b={"rho": 0, "sigma": 0}, problem__discount="beta + b")
    )
    by_parameter, by_shock = path(solution, "beta=0.96@3"), path(solution, "b=0.01@3")
    assert by_parameter["C"] == pytest.approx(by_shock["C"], rel=1e-7)
    assert by_shock["C"].argmin() == 2 and by_parameter.welfare is None


def test_recursive_utility_that_is_a_sum_in_disguise(economy):
    recursion = "c^(1 - beta)*exp(beta*E[log(V(+1))])"
    model = small_economy(problem__discount=None, problem__value="V", problem__maximize=recursion)
    assert sp.irf(model)["z"]["C"] == pytest.approx(sp.irf(economy)["z"]["C"], rel=1e-3)


def test_a_households_errors_are_those_at_the_mean_shock(economy):
    fixed = small_economy(shocks__z=None, parameters__z=0)
    assert str(sp.euler_errors(economy)) == str(sp.euler_errors(sp.solve(fixed)))


def test_a_borrowing_limit_that_tightens_in_steps():
    model = changed("huggett", grid__a={"min": "-limit", "max": 6, "points": 80, "curvature": 1.5})
    steps = [f"limit={2 - 0.04 * t}@{t}" for t in range(1, 5)]
    found = sp.path(model, changes=[*steps, "limit=1.8@5:"], periods=60)
    assert found["r"][-1] == pytest.approx(
        sp.solve(model.with_parameters(limit=1.8)).equilibrium["r"], abs=5e-4
    )
    assert found["r"].min() < found["r"][-1] < found.before["r"]
    assert found["c"] == pytest.approx(found.before["c"], rel=1e-5)


def test_a_start_with_less_wealth(economy):
    K = 0.9 * economy.equilibrium["K"]
    found = path(economy, None, start={"K": K})
    assert found["Y"][0] == pytest.approx(0.9**0.36 * economy.equilibrium["Y"])
    assert found["C"][0] + found["K"][0] == pytest.approx(found["Y"][0] + 0.92 * K, rel=1e-6)


def test_channels_add_up_and_a_gift_is_consumed_in_the_end(economy):
    parts = sp.channels(economy)["z"]["C"]
    assert parts["r"] + parts["w"] == pytest.approx(sp.irf(economy)["z"]["C"], abs=1e-12)
    found = sp.mpc(economy, periods=300)
    present_value = (1 + economy.equilibrium["r"]) ** -np.arange(300)
    assert present_value @ found.matrix[:, :20] == pytest.approx(present_value[:20], rel=1e-3)
    assert found.by_wealth["0-10"] > found.mean > found.by_wealth["90-100"]


def test_samples_have_the_moments_and_a_solution_survives_saving(economy, tmp_path):
    exact = sp.moments(economy, filter="none")
    weights = economy.dynamics.moving_average[0, exact.names.index("Y")]
    assert exact.std["Y"] == pytest.approx(np.linalg.norm(weights))
    paths = sp.simulate(economy, periods=400, replications=50)
    assert paths["Y"].std() == pytest.approx(exact.std["Y"], rel=0.04)
    economy.save(tmp_path / "s.npz")
    for again in (sp.load_solution(tmp_path / "s.npz"), pickle.loads(pickle.dumps(economy))):
        assert sp.irf(again).values == pytest.approx(sp.irf(economy).values)


@pytest.mark.parametrize(
    ("lag", "lead", "winding"), [(1.3, 0.1, 1), (0.2, 0.5, 0), (0, 1.1, -1), (1, 0, 0)]
)
def test_the_winding_number_counts_roots(lag, lead, winding):
    matrix = np.eye(60) - lag * np.eye(60, k=-1) - lead * np.eye(60, k=1)
    assert winding_number(matrix, 1) == winding


def test_inflation_that_is_too_weakly_resisted_is_indeterminate():
    fisher = {
        "equilibrium__variables": ["pi"],
        "equilibrium__equations": ["0.9*pi = r - ss(r) + pi(+1)"],
    }
    with pytest.raises(SolutionError, match="indeterminate"):
        sp.irf(small_economy(**fisher))


def test_a_short_horizon_and_a_leak_are_warned_of():
    leaky = small_economy(shocks__z__rho=0.999, define__resource_gap="Y - C - delta*K")
    with pytest.warns(SaddlepathWarning) as caught:
        sp.irf(leaky)
    assert "horizon of 1,200" in str(caught[0].message) and "should be zero" in str(
        caught[1].message
    )


def test_refusals(economy):
    for call, words in (
        (lambda: path(economy, "e=0.1@1"), "idiosyncratic"),
        (lambda: path(economy, None, start={"a": 1}), "all households share"),
        (lambda: sp.irf(economy, start={"a": 1}), "start from the stationary"),
        (lambda: sp.mpc(economy, consumption="K"), "does not choose"),
        (lambda: sp.jacobians(sp.load("hansen")), "households that differ"),
    ):
        with pytest.raises(InputError, match=words):
            call()


@pytest.mark.parametrize("command", ["jacobians", "mpc", "channels"])
def test_commands(command, economy, cli, tmp_path):
    economy.save(tmp_path / "s.npz")
    run = cli(command, tmp_path / "s.npz", "--periods", 5, "--json", "--out", tmp_path / "t.csv")
    assert run.json == getattr(sp, command)(economy, periods=5).to_dict()
