import json
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from sweep_models import std_x, toy

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")


def test_the_last_parameter_varies_fastest_and_ranges_are_decimal(tmp_path):
    found = sp.sweep(toy(tmp_path), {"rho": "0.1:0.5:5", "a": [0.2, "1/2"]}, filter="none")
    assert found["rho"].tolist() == [0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.4, 0.4, 0.5, 0.5]
    assert found["a"].tolist() == [0.2, 0.5] * 5
    assert found["std.x"] == pytest.approx(list(map(std_x, found["a"], found["rho"])), rel=1e-10)
    assert found.to_frame().loc[3, "autocorr.y"] == pytest.approx(0.2)


def test_a_row_is_what_moments_gives_there(cli):
    rows = cli("sweep", "hansen", "--vary", "psi=0.5:0.9:2,theta=0.3,0.4", "--json").json["rows"]
    alone = cli("moments", "hansen", "--set", "psi=0.9,theta=0.3", "--json").json
    assert [row["error"] for row in rows] == [None] * 4
    for key in ("parameters", "steady_state", "std", "corr", "mean", "autocorr", "units"):
        assert rows[2][key] == alone[key]


def test_varying_a_calibrated_parameter_drops_its_target():
    found = sp.sweep(sp.load("hansen"), {"A": [2, 4]})
    assert found["steady_state.n"][0] == pytest.approx(2 * found["steady_state.n"][1])


def test_targets_from_data_are_checked_before_any_work():
    model = sp.Model.from_dict(
        {
            "parameters": {"a": 1, "b": 1, "twice": "2*b"},
            "calibrate": {"s": "x = mean(twice*i/y)"},
            "equilibrium": {"variables": ["x"], "equations": ["x = a*s"]},
        }
    )
    assert sp.sweep(model, {"s": [3]})["steady_state.x"] == 3
    with pytest.raises(sp.InputError, match="needs data"):
        sp.sweep(model, {"a": [1]})
    first, second = sp.sweep(model.with_data("us"), {"a": [1, 2]})["s"]
    assert first == pytest.approx(2 * second)
    with pytest.raises(sp.InputError, match="changes with twice"):
        sp.sweep(model.with_data("us"), {"b": [1, 2]})


def test_draws_depend_on_the_seed_and_not_on_the_order(tmp_path):
    options = {"length": 30, "replications": 5, "seed": 7}
    model = toy(tmp_path)
    forward = sp.sweep(model, {"rho": [0.1, 0.5, 0.9]}, **options)["std.x"]
    assert sp.sweep(model, {"rho": [0.9, 0.1]}, **options)["std.x"].tolist() == [*forward[::-2]]
    assert sp.sweep(model, {"rho": [0.1]}, **options | {"seed": 8})["std.x"][0] != forward[0]


def test_a_point_with_no_solution_is_a_row(cli, tmp_path):
    toy(tmp_path)
    run = cli("sweep", tmp_path / "toy.toml", "--vary=a=0.5,2.0", "--vary=rho=0.5,1.1", "--json")
    fine, explosive, indeterminate, _ = run.json["rows"]
    assert fine["error"] is None
    assert "toy.toml:11: the shock z has rho = 1.1" in explosive["error"]
    assert "indeterminate" in indeterminate["error"]
    assert (indeterminate["std"], indeterminate["parameters"]["a"]) == (None, 2)
    assert run.err.count("\n") == 1
    assert "3 of 4 points" in run.err


def test_a_dynare_file_and_its_shock(tmp_path):
    (tmp_path / "ar.mod").write_text(
        "var y; varexo e; parameters r; r = .5; model; y = r*y(-1) + e; end;"
        "shocks; var e = 4; end; stoch_simul(order=1);"
    )
    found = sp.sweep(
        sp.load(tmp_path / "ar.mod"), {"r": [0.6, 0.8], "e.sigma": [1, 3]}, filter="none"
    )
    assert found["std.y"] == pytest.approx([1 / 0.8, 3 / 0.8, 1 / 0.6, 3 / 0.6])


def test_warnings_stay_with_their_rows():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = sp.sweep(sp.load("skiba"), {"beta": np.linspace(0.95, 0.951, 3)})
    assert [len(row["warnings"]) for row in found.rows] == [1, 1, 1]
    assert len(said) == 1
    assert found.rows[0]["warnings"][0] in repr(found)


def test_a_model_with_no_shocks_gives_steady_states():
    model = sp.load("growth")
    found, alpha = sp.sweep(model, {"beta": [0.6, 0.9]}), model.parameters["alpha"]
    assert found["steady_state.k"] == pytest.approx((alpha * found["beta"]) ** (1 / (1 - alpha)))


def test_a_stopping_problem_gives_its_reservation_wage():
    found = sp.sweep(sp.load("job_search_forever"), {"benefit": [0.2, 0.62]}, replications=50)
    w = found["reservation.w"]
    assert w - found["benefit"] == pytest.approx(9 * (1 - w) ** 2 / 2, abs=1e-5)
    assert found["stopping.expected_time"] == pytest.approx(1 / (1 - w), rel=1e-2)
    assert found.rows[0]["method"] == "vfi"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary pis=0.5", "Did you mean 'psi'?"),
        ("--vary sigma=0.5", "Did you mean 'z.sigma'?"),
        ("", "nothing to vary"),
        ("--vary psi", "--vary takes"),
        ("--vary psi=0.5 --vary ψ=0.6", "varied twice"),
        ("--vary psi=0.5:0.9", "FIRST:LAST:COUNT"),
        ("--vary psi=0.5:0.9:0.1", "not a step"),
        ("--vary psi=1:1:5", "FIRST:LAST:COUNT"),
        ("--vary psi=0.5,,0.6", "lacks a value"),
        ("--vary psi=1/0", "--vary psi"),
        ("--vary psi=0,5:0,9:5", "decimal comma"),
        ("--vary psi=0,3,0,4", "decimal comma"),
        ("--vary psi=0,3;0,4", "decimal comma"),
        ("--vary delta=0,025", "decimal comma"),
        ("--vary psi=0:1:1e12", "limit of 100,000"),
        ("--vary psi=0:1:400 --vary theta=0:1:400", "160,000 points"),
        ("--vary psi=0.5 --method lineal", "Did you mean 'linear'?"),
        ("--vary psi=0.5 --scheduler 127.0.0.1:port", "an address with a port"),
        ("--vary psi=0.5 --output yy", "Did you mean 'y'?"),
        ("--vary psi=0.5 --filter ph", "no filter"),
        ("--vary psi=0.5 --workers 0", "--workers"),
        ("--vary psi=0.5 --workers 2 --scheduler 127.0.0.1:1", "Remove one of the two"),
        ("--vary psi=0.5 --scheduler 127.0.0.1:port", "an address with a port"),
        ("--vary psi=0.5 --out rows.xlsx", "end the name in .csv"),
    ],
)
def test_bad_input_stops_before_any_work(cli, options, message):
    run = cli("sweep", "hansen", *options.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_what_may_be_a_decimal_comma_is_pointed_out(cli):
    assert "is read as the 2 values 0, 9" in cli("sweep", "hansen", "--vary", "psi=0,9").err


def test_workers_without_the_extra_say_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = cli("sweep", "hansen", "--vary", "psi=0.5", "--workers", 2)
    assert run.code == 2
    assert "pip install distributed" in run.err


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("a,rho\n0.5,0.125\n0.25,0.5\n", "utf-8"),
        ("a;ρ\r\n0,5;0,125\r\n0,25;0,5\r\n;\r\n", "utf-8-sig"),
        ("a\trho\n1/2\t.125\n0.25\t5e-1", "utf-16"),
        ("Calibração\n\n,a,rho,caso\n0,0.5,0.125,base\n1,0.25,0.5,\n", "cp1252"),
    ],
)
def test_a_table_of_points_in_a_file(tmp_path, text, encoding):
    (tmp_path / "points.csv").write_bytes(text.encode(encoding))
    found = sp.sweep(toy(tmp_path), {"b": [1, 3]}, points=tmp_path / "points.csv")
    assert found.to_frame()[["a", "rho", "b"]].to_numpy().tolist() == [
        [0.5, 0.125, 1],
        [0.5, 0.125, 3],
        [0.25, 0.5, 1],
        [0.25, 0.5, 3],
    ]


def test_a_table_of_points_in_memory_or_in_one_column(tmp_path):
    model, records = toy(tmp_path), [{"a": 0.5}, {"a": 0.25}]
    (tmp_path / "one.csv").write_text("a\n0,5\n0,25\n")
    for points in (records, pd.DataFrame(records), tmp_path / "one.csv"):
        assert sp.sweep(model, points=points)["a"].tolist() == [0.5, 0.25]
    with pytest.raises(sp.InputError, match="a at point 2"):
        sp.sweep(model, points=pd.DataFrame({"a": [0.5, None]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,rh\n0.5,0.1\n0.5,0.2\n", "points.csv:1: there is no parameter 'rh'"),
        ("a,rho\n0.5,0.1\n0.5,\n", "points.csv:3: rho has no value"),
        ("a,rho\n0,5,0,1\n0,5,0,2\n", "points.csv:2: .* semicolons"),
        ("a,rho\n0.5,10%\n", "points.csv:2: rho is '10%'"),
        ("a;b\n1;1.500\n", "points.csv:2: b is '1.500'"),
        ("0.5,0.1\n0.5,0.2\n", "first row names the parameters"),
        ("a,rho\n", "found no points"),
        ("", "found no points"),
    ],
)
def test_a_bad_table_names_its_line(tmp_path, text, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(sp.InputError, match=message):
        sp.sweep(toy(tmp_path), points=tmp_path / "points.csv")


def test_a_parameter_may_be_called_as_a_column_is(tmp_path):
    model = sp.Model.from_dict(
        {
            "parameters": {"error": 1},
            "equilibrium": {"variables": ["y"], "equations": ["y = error"]},
        }
    )
    found = sp.sweep(model, {"error": [2, 3]}, out=tmp_path / "rows.csv")
    assert found.to_frame()["parameters.error"].tolist() == [2, 3]
    assert json.dumps(sp.load_sweep(tmp_path / "rows.csv").rows) == json.dumps(found.rows)
