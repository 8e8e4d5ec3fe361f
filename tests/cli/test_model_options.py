import pkgutil

import pytest

import saddlepath as sp
from saddlepath.cli import commands

ON_A_MODEL = sorted(
    {module.name for module in pkgutil.iter_modules(commands.__path__)}
    - {"cycle", "data", "examples", "solow"}
)
MODEL = """
[parameters]
beta = 0.96
[calibrate]
alpha = "k/y = mean(k/y)"
[shocks.z]
rho = 0.5
sigma = 0.01
[define]
y = "exp(z)*k(-1)^alpha"
[problem]
maximize = "log(c)"
discount = "beta"
choose = ["c", "k"]
subject_to = ["c + k = y"]
"""


@pytest.fixture
def files(tmp_path):
    """Brazil saves 0.24 of its output up to 2003, and then 0.48."""
    rows = [
        f"{country},{year},{10 + year - 2000},{share * (1 + (year > 2003)) * (10 + year - 2000)}"
        for country, share in (("BRA", 0.24), ("CHL", 0.1))
        for year in range(2000, 2008)
    ]
    (tmp_path / "d.csv").write_text("\n".join(["isocode,year,gdp,capital", *rows]))
    (tmp_path / "m.toml").write_text(MODEL)
    return tmp_path / "m.toml", "--data", tmp_path / "d.csv"


@pytest.mark.parametrize("name", ON_A_MODEL)
def test_every_command_on_a_model_has_the_same_options(cli, name):
    words = cli(name, "--help").out.split()
    assert "--run" in words
    assert {"--set", "-D", "--data", "--series", "--where", "--data-to", "--json", "--out"} <= {
        *words
    }


@pytest.mark.parametrize(
    ("command", "end"),
    [
        (["steady"], "--to"),
        (["solve"], "--data-to"),
        (["irf", "--from", "k=0.1"], "--data-to"),
        (["path", "--from", "k=0.1"], "--data-to"),
    ],
)
def test_targets_take_the_series_that_were_picked(cli, files, command, end):
    picks = "--series", "y=gdp,k=capital", "--where", "isocode=BRA", end, 2003
    found = cli(*command, *files, *picks, "--json").json
    assert found["parameters"]["alpha"] == pytest.approx(0.24 / 0.96)


def test_data_that_change_nothing_are_pointed_out(cli):
    run = cli("steady", "hansen", "--data", "us")
    assert (run.code, "--data changes nothing" in run.err) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["irf", "hansen", "--series", "y=gdp"], "no data to act on"),
        (["irf", "hansen", "us"], "one word too many"),
        (["irf", "saved.npz", "--set", "beta=0.9"], "used as it is"),
        (["solve", "saved.npz", "--tol", "1e-3"], "used as it is"),
        (["steady", "saved.npz"], "takes the model"),
    ],
)
def test_slips_are_refused(cli, arguments, words):
    run = cli(*arguments)
    assert (run.code, words in run.err) == (2, True), run.err


def test_solve_can_put_a_mod_file_in_logs(cli, tmp_path):
    sp.export(sp.load("hansen")).save(path := tmp_path / "hansen.mod")
    assert cli("solve", path, "--json").json["units"]["k"] == "level"
    assert cli("solve", path, "--logs", "--json").json["units"]["k"] == "log"
