import os
import sys
from subprocess import run

import numpy as np
import pytest

import saddlepath as sp
from saddlepath.solvers.discrete.bellman import Bellman
from saddlepath.solvers.discrete.problem import DiscreteProblem

quiet = pytest.mark.filterwarnings("ignore")


def model(objective, grid, constraints=(), choose=("k",), **more):
    problem = {"maximize": objective, "discount": 0.9, "choose": choose, "subject_to": constraints}
    return sp.Model.from_dict({"problem": problem, "grid": {"k": grid}, **more})


@quiet
def test_the_benchmark_is_within_a_grid_step_of_the_closed_form():
    found = sp.solve(sp.load("benchmark"))
    k, z = np.ix_(found.axes["k"], found.axes["z"])
    assert abs(found.policy["k"] - 0.95 / 3 * z * k ** (1 / 3)).max() < 1e-5
    # The published 0.146549 comes from a transition row that sums to 1.0001.
    assert found.policy["k"][999, 2] == pytest.approx(0.146539, abs=1e-6)
    assert found.error_bound < 1e-10
    assert "provably rises" in " ".join(found.notes)


def test_first_iterates_of_the_course_notes():
    steep = sp.solve(sp.load("growth_labour_steep"), "textbook", iterations=1)
    np.testing.assert_allclose(steep.value, [-2.867, -2.632, -2.497, -2.402, -2.329], atol=5e-4)
    plain = sp.solve(sp.load("growth_labour"), "textbook", iterations=1)
    assert plain.value[0] == pytest.approx(np.log(0.04**0.3 - 0.04) - 0.5)


@quiet
def test_negative_consumption_is_never_attractive():
    found = sp.solve(sp.load("growth_crra").with_grid(k=20))
    assert found.policy["c"].min() > 0
    assert found.value.max() < 0


@quiet
def test_ties_go_to_the_lowest_point():
    found = sp.solve(
        model("-abs(abs(k - 0.5) - 0.2) + 0*k(-1)", {"min": 0, "max": 1, "points": 11})
    )
    np.testing.assert_allclose(found.policy["k"], 0.3)


def test_every_fixed_point_is_found():
    found = sp.solve(sp.load("skiba").with_grid(k=60))
    still = found.axes["k"][found.policy["k"] == found.axes["k"]]
    assert [point["k"] for point in found.fixed_points] == list(still)
    assert still.min() < 3 < still.max()


@quiet
def test_a_cycle_is_reported_and_splits_the_long_run_evenly():
    found = sp.solve(model("abs(k - k(-1))", [0, 1, 2]))
    assert found.fixed_points == []
    assert found.cycles == [[{"k": 0}, {"k": 2}]]
    np.testing.assert_allclose(found.stationary_distribution(), [0.5, 0, 0.5])


@quiet
def test_the_stationary_distribution_is_the_limit_of_the_explicit_chain():
    found = sp.solve(sp.load("growth_shocks"))
    chain = np.zeros((5, 3, 5, 3))
    for (i, z), level in np.ndenumerate(found.policy["k"]):
        chain[i, z, list(found.axes["k"]).index(level)] = found.chains["z"].transition[z]
    limit = np.linalg.matrix_power(chain.reshape(15, 15), 500)[0]
    np.testing.assert_allclose(found.stationary_distribution().ravel(), limit, atol=1e-13)


def test_several_long_runs_are_flagged():
    found = sp.solve(sp.load("skiba").with_grid(k=60))
    with pytest.warns(sp.SaddlepathWarning, match="separate long-run sets"):
        assert found.stationary_distribution().sum() == pytest.approx(1)


def test_evaluation_between_points_and_outside():
    found = sp.solve(sp.load("growth"))
    point = found.at(k=0.13)
    assert point.policy["k"] == pytest.approx(0.09)
    assert point.value == pytest.approx(0.75 * found.value[2] + 0.25 * found.value[3])
    with pytest.raises(sp.InputError, match="outside"):
        found.at(k=0.3)
    with pytest.raises(sp.InputError, match="lacks k"):
        found.at()


def test_a_policy_that_presses_on_the_grid_warns_unless_a_constraint_holds_it():
    with pytest.warns(sp.SaddlepathWarning, match="top of its grid"):
        sp.solve(sp.load("growth").with_grid(k=[0.01, 0.02, 0.03]))
    held = model("log(1 + k(-1) - k)", [0, 0.5, 1], ["k >= 0"])
    with np.testing.assert_no_warnings():
        assert sp.solve(held).policy["k"][0] == 0


@quiet
def test_defines_are_reported_and_leads_are_expectations():
    defines = {"y": "z*k(-1)^0.3", "next": "y(+1)", "growth": "y/y(-1)"}
    shocks = {"z": {"values": [0.9, 1.1], "transition": [[0.8, 0.2], [0.4, 0.6]]}}
    found = sp.solve(model("log(y - k)", [0.1, 0.15, 0.2], define=defines, shocks=shocks))
    np.testing.assert_allclose(found.policy["next"], [0.94, 1.02] * found.policy["k"] ** 0.3)
    assert "growth" not in found.policy
    assert "growth" in found.notes[-1]


def test_changing_a_parameter_or_a_grid_keeps_the_machine_code():
    def kernels(changed):
        problem = DiscreteProblem(changed, "vfi")
        return Bellman(problem, problem.stocks)._formula

    base = sp.load("growth_crra")
    assert kernels(base) is kernels(base.with_parameters(sigma=3, delta=1).with_grid(k=[1, 2, 5]))


def test_a_five_point_model_does_not_wait_for_the_compiler(tmp_path):
    command = [sys.executable, "-m", "saddlepath", "solve", "growth"]
    done = run(command, capture_output=True, env=os.environ | {"SADDLEPATH_CACHE": str(tmp_path)})
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (0, b"", [])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"objective": "log(k(+1) - k(-1))"}, "lead"),
        ({"objective": "log(k(-1) - k)", "grid": {"min": 0, "max": 1, "points": 1e7}}, "limit"),
        ({"objective": "abs(k(-1) - k)", "grid": {"min": 0, "max": 1, "points": 2e6}}, "limit"),
        ({"objective": "k*k(-1)", "grid": [1, 3, 2]}, "increasing"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(sp.InputError, match=words):
        sp.solve(model(**{"grid": [1, 2]} | change), "vfi")


@quiet
def test_a_constraint_with_an_infinite_side_is_not_excused_as_rounding():
    found = sp.solve(model("-k", [0, 1, 2], ["log(k) + k(-1) >= -5"]))
    np.testing.assert_array_equal(found.policy["k"], [1, 1, 1])


@quiet
def test_negative_consumption_under_a_literal_power_is_warned_of():
    def growth(*more):
        return model("-1/c", [0.1, 0.2, 0.7], ["c + k = k(-1)^0.3", *more], ["c", "k"])

    with pytest.warns(sp.SaddlepathWarning, match='add "c > 0"'):
        sp.solve(growth())
    assert sp.solve(growth("c > 0")).policy["c"].min() > 0


def test_textbook_says_when_its_tolerance_dwarfs_the_values():
    with pytest.warns(sp.SaddlepathWarning, match="too soon"):
        sp.solve(model("-1e-20*(k - 1)^2 + 1e-20*k(-1)", [0, 1, 2]), "textbook")


def test_a_problem_with_no_state_at_all():
    with pytest.warns(sp.SaddlepathWarning, match="top of its grid"):
        found = sp.solve(model("k", {"min": 0, "max": 2, "points": 5}))
    assert found.to_dict()["value"] == pytest.approx(2 / (1 - 0.9))
    assert "20" in str(found)
