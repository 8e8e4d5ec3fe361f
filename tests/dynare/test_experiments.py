"""A file's own experiment, against real Dynare's answer and closed forms."""

from pathlib import Path

import numpy as np
import pytest
from dynare_files import assert_close, load, stored, write

import saddlepath as sp

FILES = sorted((Path(__file__).parent / "experiments").glob("*.mod"))
HEAD = "var y; varexo e; parameters rho; rho = 0.5; model; y = rho*y(-1) + e; end;\n"
PULSE = "shocks; var e; periods 1; values 1; end;\n"
OCCBIN = """var y; varexo e;
model; [name='y', relax='low'] y = 0.5*y(-1) + e; [name='y', bind='low'] y = -1; end;
occbin_constraints; name 'low'; bind y < -1; relax y > 0; end;
shocks(surprise); var e; periods 2; values -3; end;
occbin_setup; occbin_solver(simul_periods=5, simul_check_ahead_periods=5);
"""
pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_paths_agree_with_dynare(path):
    assert_close(sp.path(load(path)).to_dict()["path"], stored(path)["path"])


def test_path_takes_the_first_experiment_and_follows_settings(tmp_path):
    text = HEAD + "stoch_simul(order=1);\n" + PULSE + "simul(periods=3);\nrho = 0.1;\nsimul;"
    model = load(file := write(tmp_path, text))
    assert sp.path(model)["y"] == pytest.approx([1, 0.5, 0.25])
    assert sp.path(model.with_parameters(rho=2))["y"] == pytest.approx([1, 2, 4])
    assert sp.path(sp.load(file, run=3))["y"] == pytest.approx([1, 0.1, 0.01])


def test_a_model_that_is_solved_in_blocks(tmp_path):
    text = """@#for j in 1:15
    var k@{j} c@{j};
    @#endfor
    model;
    @#for j in 1:15
    c@{j} + k@{j} = k@{j}(-1)^0.3; c@{j}(+1) = 0.27*c@{j}*k@{j}^(-0.7);
    @#endfor
    end;
    initval;
    @#for j in 1:15
    k@{j} = 0.27^(1/0.7); c@{j} = k@{j}^0.3 - k@{j};
    @#endfor
    end;
    histval;
    @#for j in 1:15
    k@{j}(0) = @{j}/50;
    @#endfor
    end;
    simul(periods=40);"""
    k = sp.path(load(write(tmp_path, text)))["k4"]
    assert k == pytest.approx(0.27 * np.r_[0.08, k[:-1]] ** 0.3)


def test_a_variable_that_is_left_free_stays_at_its_guess(tmp_path):
    text = """var x i mu; varexo r on;
    model; x = on*(r - i); x = -mu; [mcp='i > 0'] mu = 0; end;
    initval; i = 1; r = 1; end;
    shocks; var r; periods 1; values -2; var on; periods 1; values 1; end;
    simul(periods=3, lmmcp);"""
    with pytest.warns(sp.SaddlepathWarning, match="leave i free"):
        found = sp.path(load(write(tmp_path, text)))
    assert found["x"] == pytest.approx([-2, 0, 0]) and found["i"] == pytest.approx([0, 1, 1])


def test_changes_and_the_extended_path_keep_a_files_constraints(tmp_path):
    text = "var y; varexo e; model; [mcp='y > -1'] y = 0.5*y(-1) + e; end; shocks; var e = 4; end;"
    model = load(write(tmp_path, text))
    assert sp.path(model, changes="e=-3@2", periods=3)["y"] == pytest.approx([0, -1, -0.5])
    found = sp.simulate(model, method="extended-path", periods=12, burn=0)
    free = 0.5 * np.r_[0, found["y"][:-1]] + found["e"]
    assert free.min() < -1 and found["y"] == pytest.approx(free.clip(-1))
    with pytest.warns(sp.SaddlepathWarning, match="ignores the occasionally binding"):
        sp.irf(model)


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        (
            HEAD + "shocks; var e; periods 9; values 1; end; simul(periods=5);",
            2,
            "past the horizon",
        ),
        (
            HEAD + "shocks; var e; periods 1 2; values 1; end; simul(periods=5);",
            2,
            "1 values for 2",
        ),
        (HEAD + PULSE + "simul;", 2, "periods is not given"),
        (HEAD + PULSE + "perfect_foresight_solver;", 2, "setup must come before"),
        (HEAD + "simul(periods=5);", 0, "nothing moves"),
        (HEAD + "initval_file(filename=x); simul(periods=5);", 2, "not read"),
        (
            HEAD + "perfect_foresight_setup(periods=5);\noo_.exo_simul(2) = 1;\n"
            "perfect_foresight_solver;",
            2,
            "changes the experiment",
        ),
        ("var y; model; y^2 = -1 - y(-1)^2; end; simul(periods=2);", 3, "no path was found"),
        (OCCBIN.replace("y = -1;", "y = y(-1) - 1;").replace("0.5*", "1*"), 3, "never stop"),
        (OCCBIN.replace("relax='low'", "relax='lo'"), 2, "no constraint 'lo'"),
    ],
)
def test_bad_experiments(cli, tmp_path, text, code, message):
    run = cli("path", write(tmp_path, text))
    assert run.code == code and message in " ".join(run.err.split())


def test_other_commands_point_to_path_and_the_report_shows_it(cli, tmp_path):
    file = write(tmp_path, HEAD.replace("0.5", "2") + PULSE + "simul(periods=4);")
    for command in ("irf", "simulate"):
        run = cli(command, file)
        assert run.code == 2 and "`path`" in run.err
    report = sp.report(load(file))
    assert "experiment" in report.sections and not report.failures
    assert report.to_dict()["path"]["y"] == pytest.approx([1, 2, 4, 8])
