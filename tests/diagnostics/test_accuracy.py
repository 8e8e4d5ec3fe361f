import pytest
from accuracy_models import irreversible

import saddlepath as sp


def test_a_coarse_grid_matters_to_vfi_and_not_to_time_iteration():
    found = sp.accuracy(irreversible(), methods=["vfi", "time-iteration", "linear"])
    changes = {(trial.method, trial.kind): trial.changes for trial in found.trials}
    assert changes == {
        ("vfi", "grid"): True,
        ("time-iteration", "grid"): False,
        ("time-iteration", "tolerance"): False,
    }
    assert found.best == "time-iteration"
    assert found["time-iteration"].range_max < -7 < found["vfi"].range_max
    assert len(found["vfi"].levels) == len(found["vfi"].profile) > 100
    assert "A finer grid changes the answer of vfi, but not time-iteration." in str(found)


@pytest.mark.filterwarnings("ignore:.*(bottom of its grid|too soon to trust)")
def test_a_loose_tolerance_is_found_out():
    model = sp.load("growth").with_grid(k=40).with_parameters(beta=0.9)
    loose, tight = (sp.accuracy(model, methods="textbook", tol=tol) for tol in (5, 1e-8))
    assert [t.changes for x in (loose, tight) for t in x.trials if t.kind == "tolerance"] == [
        True,
        False,
    ]


def test_each_method_that_does_not_apply_says_why(cli):
    found = cli("accuracy", "job_search", "--json").json
    assert set(found["methods"]) == {"vfi", "textbook"}
    assert set(found["skipped"]) == {"vfi-continuous", "time-iteration", "linear", "second-order"}
    assert "stopping" in found["skipped"]["linear"] and "no Euler equation" in found["notes"][0]
    assert [(t["kind"], t["changes"]) for t in found["trials"]] == [("shocks", False)]


def test_the_second_order_beats_the_first(cli):
    found = cli("accuracy", "hansen", "--method", "linear,second-order", "--json").json
    first, second = (x["euler_errors"]["ergodic_max"] for x in found["methods"].values())
    assert second < first - 1 < -4 and found["best"] == "second-order"


def test_a_saved_solution(cli, tmp_path):
    sp.solve(sp.load("brock_mirman"), "linear").save(tmp_path / "rule.npz")
    assert cli("accuracy", tmp_path / "rule.npz", "--json").json["range_max"] < -13


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("growth --method vif", 2, "Did you mean 'vfi'"),
        ("growth --tol -1", 2, "positive"),
        ("cake --method linear", 2, "finite horizon"),
        ("new_keynesian --set phi=0.5 --method linear", 3, "indeterminate"),
    ],
)
def test_refusals(cli, arguments, code, words):
    run = cli("accuracy", *arguments.split())
    assert run.code == code and words in run.err
