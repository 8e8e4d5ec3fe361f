"""Reading expectations, values, lists, agents and the keys of shocks."""

import pickle
import tomllib
import warnings

import numpy as np
import pytest

import saddlepath as sp
from saddlepath import examples

LIFE = {
    "parameters": {"w": 2, "income": [1, "w", 0.5], "survival": [0.9, 0.8, 0]},
    "problem": {
        "maximize": "log(c)",
        "discount": "survival[t]",
        "horizon": 3,
        "choose": ["c", "a"],
        "subject_to": ["c + a = a(-1) + income[t]", "a >= -5*(t < 3)"],
    },
}


def example(name):
    return tomllib.loads(examples.models()[name].read_text("utf-8"))


def changed(data, section, **keys):
    return data | {section: data[section] | keys}


def test_a_life_cycle_follows_its_lists_and_their_changes():
    model = sp.Model.from_dict(LIFE)
    weights = np.array([1, 0.9, 0.72])
    for changes, wealth in (({}, 3.5), ({"w": 3}, 4.5), ({"income": "[4, w/2, 0, 9]"}, 5)):
        other = pickle.loads(pickle.dumps(model.with_parameters(**changes)))
        found = sp.path(other, start={"a": 0}).path["c"]
        np.testing.assert_allclose(found, wealth * weights / weights.sum(), rtol=1e-8)
    assert model.with_parameters(income=np.arange(3)).lists["income"] == (0, 1, 2)


EZ, FIRM = example("epstein_zin"), example("decentralised")
HOUSEHOLD = FIRM["agents"]["household"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (changed(EZ, "problem", maximize="log(c) + beta*V(+1)"), "outside an expectation"),
        (changed(EZ, "problem", maximize="log(c)"), "has no V"),
        (changed(EZ, "problem", maximize="log(c) + E[V]"), "only next period's"),
        (changed(EZ, "problem", discount="beta"), "both value and discount"),
        (changed(EZ, "problem", taste={"x": 1}), "not one of the choices"),
        (changed(LIFE, "parameters", income=[1, 2]), "too short"),
        (changed(LIFE, "problem", discount="survival[t - 1]"), "no entry 0"),
        (changed(LIFE, "problem", discount="survival"), "is a list"),
        (changed(LIFE, "problem", discount="w[t]"), "not a list"),
        (changed(FIRM, "agents", other=HOUSEHOLD), "c is chosen by two agents"),
        (changed(FIRM, "equilibrium", equations=["hired = n", "c + i = y"]), "Walras"),
        (changed(FIRM, "equilibrium", equations=[]), "market-clearing condition is missing"),
        (FIRM | {"problem": HOUSEHOLD}, "both"),
        (changed(EZ, "shocks", g={"rho": 0, "sigma": 1, "correlation": {"z": 2}}), "between"),
        (changed(EZ, "shocks", g={"rho": 0, "sigma": 1, "correlation": {"g": 0}}), "another"),
        (changed(EZ, "parameters", beta=1.02), "does not contract"),
    ],
)
def test_bad_input_is_explained(data, message):
    with pytest.raises(sp.InputError, match=message):
        sp.solve(sp.Model.from_dict(data), "linear")


def test_names_of_older_files_keep_their_meaning():
    equilibrium = {"variables": ["V", "E"], "equations": ["V = 0.5*V(+1) + t", "E = E[V(+1)]"]}
    model = sp.Model.from_dict({"parameters": {"t": 2}, "equilibrium": equilibrium})
    assert sp.steady_state(model)["E"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("body", "advice"),
    [("1/m", "1/E[m]"), ("log(m)", "log(E[m])"), ("E[1/m] + m/pd + m*g(+1) + 1/m(-1)", None)],
)
def test_a_lead_under_a_function_is_pointed_out(body, advice):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sp.Model.from_dict(changed(example("equity_premium"), "define", x=body))
    assert [w.message.remedy.split('"')[1] for w in caught] == [advice] * bool(advice)


def with_shock(**shock):
    data = example("growth_shocks")
    problem = {"maximize": "log(c)", "discount": 0.9, "choose": ["c", "k"]}
    problem["subject_to"] = ["c + k = z*k(-1)^0.3"]
    return sp.Model.from_dict({"shocks": {"z": shock}, "problem": problem, "grid": data["grid"]})


@pytest.mark.filterwarnings("ignore::saddlepath.errors.GridEdgeWarning")
def test_permanent_types_keep_their_masses(tmp_path):
    types = {"values": [0.7, 0.8], "transition": [[1, 0], [0, 1]]}
    with pytest.warns(sp.SaddlepathWarning, match="equal masses"):
        sp.solve(with_shock(**types))
    sp.solve(with_shock(**types, initial=[0.3, 0.7])).save(tmp_path / "types.npz")
    mass = sp.load_solution(tmp_path / "types.npz").stationary_distribution()
    np.testing.assert_allclose(mass.sum(axis=0), [0.3, 0.7])


@pytest.mark.parametrize(("family", "mean"), [("lognormal", np.exp(1.5)), ("normal", 1)])
def test_nodes_at_the_cells_means_keep_the_mean(family, mean):
    shock = with_shock(distribution=f"{family}(1, 1)", nodes="mean", points=9).economy.shocks["z"]
    with pytest.warns(sp.SaddlepathWarning, match="tail.*points.*nodes"):
        assert shock.chain({}).values.mean() == pytest.approx(mean)
