import csv

import numpy as np
import pytest

import saddlepath as sp


def test_json_has_the_promised_keys(cli):
    found = cli("solve", "growth", "--at", "k=0.1", "--at", "k=1/5", "--json").json
    assert found["axes"] == [{"name": "k", "values": [0.04, 0.08, 0.12, 0.16, 0.2]}]
    assert found["policy"]["k"] == [0.08, 0.08, 0.08, 0.12, 0.12]
    assert found["fixed_points"] == [{"k": 0.08}]
    assert [point["policy"]["k"] for point in found["at"]] == [0.08, 0.12]
    assert found["value"][1] == pytest.approx(np.log(0.08**0.3 - 0.08) / 0.4)
    assert found["converged"] and found["error_bound"] < 1e-12


def test_the_trace_shows_the_board(cli):
    out = cli("solve", "growth_labour", "--method", "textbook", "--iterations", "2", "--trace").out
    assert "Iteration 1: candidates at n = 0.25" in out
    assert f"{np.log(0.04**0.3 - 0.04) - 0.5:.4f}*" in out
    assert "infeasible" in out
    assert "NOT converged" in out


def test_a_large_trace_is_abridged(cli):
    out = cli("solve", "seesaw", "--method", "textbook", "--iterations", "1", "--trace").out
    assert "Abridged" in out
    assert len(out.splitlines()) < 100


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["growth", "--set", "beta=1"], 2, "discount"),
        (["growth", "--set", "beta=0,5"], 2, "decimal comma"),
        (["growth", "--set", "betta=0.5"], 2, "Did you mean 'beta'"),
        (["growth", "--method", "vif"], 2, "vfi"),
        (["growth", "--tol", "0"], 2, "positive"),
        (["growth", "--at", "c=1"], 2, "not a state"),
        (["growth", "--out", "x.pickle"], 2, ".npz"),
        (["grwth"], 2, "Did you mean 'growth'"),
        (["new_keynesian", "--method", "vfi"], 2, "linear"),
        (["growth", "--method", "textbook", "--max-iterations", "3"], 3, "converge"),
        (["growth", "--set", "alpha=3"], 3, "feasible"),
    ],
)
def test_exit_codes(cli, arguments, code, words):
    run = cli("solve", *arguments)
    assert (run.code, words in run.err) == (code, True), run.err


def test_csv_holds_every_state(cli, tmp_path):
    assert cli("solve", "growth_shocks", "--out", tmp_path / "s.csv").code == 0
    header, *rows = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    assert header == ["k(-1)", "z", "value", "c", "k"]
    k, z, _, c, saved = np.array(rows, dtype=float).T
    assert len(rows) == 15
    np.testing.assert_allclose(c + saved, np.exp(z) * k**0.3)


def test_a_saved_solution_shows_as_it_did(cli, tmp_path):
    path = tmp_path / "s.npz"
    first = cli("solve", "growth", "--set", "beta=0.5", "--trace", "--at", "k=0.1", "--out", path)
    assert cli("solve", path, "--at", "k=0.1").out == first.out


def test_every_example_prints_and_reads_back(cli, tmp_path):
    for name, title in cli("examples", "--json").json["models"].items():
        path = tmp_path / "copy.toml"
        path.write_text(cli("examples", name).out, encoding="utf-8")
        assert sp.load(path).name == title
