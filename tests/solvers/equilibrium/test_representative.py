import tomllib

import numpy as np
import pytest
from equilibrium_models import changed

import saddlepath as sp
from saddlepath import examples
from saddlepath.errors import InputError, SaddlepathWarning

pytestmark = pytest.mark.filterwarnings("error")

ALPHA, BETA, TAU = 0.3, 0.95, 0.25
SAVING = ALPHA * BETA * (1 - TAU)


@pytest.fixture(scope="module")
def taxed():
    return sp.solve(sp.load("taxed_economy"))


@pytest.fixture(scope="module")
def untaxed_hours():
    return sp.solve(changed("competitive_hours", shocks__z__points=3).with_parameters(tau=0))


def test_a_named_value_a_list_and_an_expectation_change_nothing():
    data = tomllib.loads(examples.models()["taxed_economy"].read_text("utf-8"))
    del data["problem"]["discount"]
    data["problem"] |= {"value": "V", "maximize": "weights[1]*log(c) + beta*E[V(+1)]"}
    data["parameters"]["weights"] = [1, 2]
    data["equilibrium"] |= {"variables": ["q"], "equations": ["q = E[K(+1)]"]}
    found = sp.solve(sp.Model.from_dict(data)).at(k=0.1, K=0.11)
    assert (found.policy["k"], found.value) == pytest.approx(taxed_exactly(0.1, 0.11), rel=1e-6)


def taxed_exactly(k, K):
    """Relative wealth never changes, and consumption is a fixed share of output."""
    output = K**ALPHA
    share = 1 - SAVING + (1 - BETA) * ALPHA * (1 - TAU) * (k / K - 1)
    ahead = ALPHA * BETA * np.log(SAVING) / (1 - BETA) + ALPHA * np.log(K)
    value = np.log(share) / (1 - BETA) + ahead / (1 - ALPHA * BETA)
    return SAVING * output * k / K, value


def test_the_taxed_economy_has_its_closed_form(taxed):
    k, K = np.random.default_rng(0).uniform([0.02, 0.06], [0.35, 0.22], (200, 2)).T
    saved, value = taxed_exactly(k, K)
    policy = taxed.policy_at({"k": k, "K": K})
    assert policy["k"] == pytest.approx(saved, abs=1e-7)
    assert policy["K"] == pytest.approx(SAVING * K**ALPHA, abs=1e-9)
    assert taxed.value_at({"k": k, "K": K}) == pytest.approx(value, abs=1e-4)
    assert taxed.policy["k"] == pytest.approx(taxed_exactly(*np.ix_(*taxed.axes.values()))[0])
    assert taxed.residuals["consistency"] < 1e-8
    steady = pytest.approx(SAVING ** (1 / (1 - ALPHA)))
    assert taxed.fixed_points == [{"k": steady, "K": steady}]


def test_without_distortions_it_is_the_planners_solution(untaxed_hours):
    planner = changed(
        "competitive_hours",
        shocks__z__points=3,
        equilibrium=None,
        define=None,
        problem__subject_to=["c + k = exp(z)*k(-1)^alpha*n^(1 - alpha) + (1 - delta)*k(-1)"],
    )
    best, axes = sp.solve(planner, "time-iteration"), untaxed_hours.axes
    k, z = np.ix_(np.linspace(axes["K"][0], axes["K"][-1], 13), axes["z"])
    market = untaxed_hours.policy_at({"k": k, "K": k, "z": z})
    for name, table in best.policy_at({"k": k, "z": z}).items():
        assert market[name] == pytest.approx(table, rel=1e-7)
        assert market[name.upper()] == pytest.approx(table, rel=1e-7)
    value = untaxed_hours.value_at({"k": k, "K": k, "z": z})
    assert value == pytest.approx(best.value_at({"k": k, "z": z}), rel=1e-6)
    assert untaxed_hours.residuals["consistency"] < 1e-5
    assert untaxed_hours.residuals["resource"] < 1e-12


def test_a_household_unlike_the_average_spends_its_annuity():
    """With log utility and no risk, c is a fixed share of full wealth at market prices."""
    solution = sp.solve(changed("competitive_hours", shocks__z__sigma=0))
    p, axis = solution.parameters, solution.axes["K"]
    k, K = np.array([axis[-1], axis[0], axis[15]]), np.array([axis[0], axis[-1], axis[17]])
    now = solution.policy_at({"k": k, "K": K, "z": 0.0})
    average = solution.policy_at({"k": K, "K": K, "z": 0.0})
    extra = (1 - p["beta"]) / (1 + p["psi"]) * (1 + (1 - p["tau"]) * now["r"]) * (k - K)
    assert now["c"] == pytest.approx(average["c"] + extra, rel=1e-6)


def test_a_very_rich_household_keeps_to_its_lifetime_budget():
    """With -1/c - 4 n^2, its Euler equation and its hours give its whole plan from today's c."""
    grids = {"k": {"min": 0.5, "max": 120, "points": 9}, "K": {"min": 4, "max": 30, "points": 20}}
    changes = {"shocks": None, "parameters__z": 0, "problem__maximize": "-1/c - 4*n^2"}
    solution = sp.solve(changed("competitive_hours", grid=grids, **changes))
    market = sp.path(solution.model, start={"K": 4.0}, periods=1500)
    gross, wage = 1 + 0.8 * market["r"], 0.8 * market["w"]
    price = gross[0] / gross.cumprod()
    c = solution.at(k=120, K=4).policy["c"] * np.sqrt(0.99 ** np.arange(1500) / price)
    spent = price @ (c - wage**2 / (8 * c**2) - market["transfer"])
    assert spent == pytest.approx(120 * gross[0], rel=1e-3)


def test_paths_keep_the_household_at_the_average(untaxed_hours):
    point = {"k": 9.3, "K": 9.3, "z": 0.01}
    for _ in range(20):
        point |= untaxed_hours.step(point, untaxed_hours.policy_at(point))
        assert point["k"] == point["K"]
    path = sp.simulate(untaxed_hours, periods=30, burn=0, levels=True)
    assert (path["k"] == path["K"]).all() and (path["n"] == path["N"]).all()
    mass = untaxed_hours.stationary_distribution()
    k, K, _ = np.ix_(*untaxed_hours.axes.values())
    assert mass.sum() == pytest.approx(1) and (mass * (k - K)).sum() == pytest.approx(0, abs=1e-9)


def test_a_price_that_clears_a_market_is_lucas_price():
    tree = {
        "shocks": {"d": {"values": [0.8, 1.3], "transition": [[0.9, 0.1], [0.3, 0.7]]}},
        "problem": {
            "maximize": "-1/c",
            "discount": 0.9,
            "choose": ["c", "s"],
            "subject_to": ["c + p*s = (p + d)*s(-1)"],
        },
        "equilibrium": {"aggregates": {"S": "s"}, "variables": ["p"], "equations": ["S = 1"]},
    }
    solution = sp.solve(sp.Model.from_dict(tree))
    d, P = np.array([0.8, 1.3]), 0.9 * np.array(tree["shocks"]["d"]["transition"])
    price = d**2 * np.linalg.solve(np.eye(2) - P, P @ (1 / d))
    for level, wanted in zip(d, price, strict=True):
        assert solution.at(s=1.2, d=level).policy["p"] == pytest.approx(wanted, rel=1e-8)
        assert solution.at(s=1.2, d=level).policy["c"] == pytest.approx(1.2 * level, rel=1e-7)


def test_a_stock_with_no_aggregate_gets_one(tmp_path):
    """Only output is named, for the rebate. Saving still has the closed form."""
    model = changed(
        "taxed_economy",
        equilibrium__aggregates={"Y": "k(-1)^alpha"},
        problem__subject_to=["c + k = (1 - tau)*k(-1)^alpha + tau*Y"],
        define=None,
        grid__K=None,
        grid__k={"min": 0.05, "max": 0.3, "points": 30},
    )
    sp.solve(model).save(tmp_path / "s.npz")
    solution = sp.load_solution(tmp_path / "s.npz")
    assert list(solution.axes) == ["k", "K"]
    assert solution.at(k=0.2, K=0.2).policy["K"] == pytest.approx(SAVING * 0.2**ALPHA, rel=1e-7)


def test_a_saved_solution_answers_alike(untaxed_hours, tmp_path):
    untaxed_hours.save(tmp_path / "s.npz")
    loaded, point = sp.load_solution(tmp_path / "s.npz"), {"k": 10.0, "K": 12.0, "z": 0.003}
    assert loaded.at(**point).to_dict() == untaxed_hours.at(**point).to_dict()
    assert str(loaded) == str(untaxed_hours)


def test_a_leak_in_the_resource_constraint_is_reported():
    leaky = changed("taxed_economy", define__resource_gap="Y - c - K - transfer")
    with pytest.warns(SaddlepathWarning, match="resource_gap should be zero"):
        solution = sp.solve(leaky)
    assert solution.residuals["resource"] == pytest.approx(TAU * ALPHA * 0.22**ALPHA)


def test_an_undetermined_household_leaves_the_equilibrium_standing(monkeypatch):
    from saddlepath.solvers.equilibrium import individual

    monkeypatch.setattr(individual, "_POINTS", {1: (9, 0)})
    with pytest.warns(SaddlepathWarning, match="holds only where"):
        solution = sp.solve(sp.load("taxed_economy"))
    found = solution.at(k=0.1, K=0.1)
    assert (found.policy["k"], found.value) == pytest.approx(taxed_exactly(0.1, 0.1))
    with pytest.raises(InputError, match="k = K"):
        solution.at(k=0.2, K=0.1)


def test_the_command_line(cli):
    document = cli("solve", "taxed_economy", "--json", "--trace", "--iterations", 2).json
    assert [axis["name"] for axis in document["axes"]] == ["k", "K"]
    assert np.shape(document["policy"]["K"]) == (120, 40) and len(document["trace"]) == 2
    refused = cli("solve", "taxed_economy", "--method", "vfi")
    assert refused.code == 2 and "time-iteration" in refused.err
    unfinished = cli("solve", "competitive_hours", "--max-iterations", 2)
    assert unfinished.code == 3 and "still change by" in unfinished.err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"problem__horizon": 5}, "horizon cannot be used"),
        ({"problem__stop": {"payoff": "0"}}, "stop cannot be used"),
        ({"problem__maximize": "log(c) - abs(k - k(-1))"}, "kink"),
        ({"grid__c": [0.3, 0.4]}, "discrete choice"),
        ({"grid__k__points": 100_000}, "fewer points"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(InputError, match=words):
        sp.solve(changed("taxed_economy", **change))
