import importlib
import pkgutil

import pytest

from saddlepath.cli import commands
from saddlepath.cli.application import TASKS

NAMES = [module.name for module in pkgutil.iter_modules(commands.__path__)]


def test_help_lists_each_command_under_a_task_with_its_whole_summary(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    run = cli("--help")
    assert run.code == 0
    assert max(map(len, run.out.splitlines())) <= 80
    sections = {part.split(":")[0]: " ".join(part.split()) for part in run.out.split("\n\n")}
    tasks = {name: task for task, names in TASKS.items() for name in names}
    for name in NAMES:
        about = importlib.import_module(f"{commands.__name__}.{name}").command.__doc__
        assert f"{name} {about.splitlines()[0]}" in sections[tasks[name]]


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_help(cli, name):
    run = cli(name, "-h")
    assert (run.code, run.out.startswith(f"Usage: saddlepath {name} ")) == (0, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Solve it:"),
        (["slove"], "Did you mean 'solve'?"),
        (["solve"], "Missing argument 'MODEL'"),
        (["cycle"], "Missing argument 'FILE…'"),
        (["guess", "growth"], "Missing option '--form'"),
        (["solve", "growth", "--tol", "small"], "'small' is not a valid float"),
        (["solve", "growth", "--metod", "vfi"], "--method"),
    ],
)
def test_a_wrong_command_line_is_bad_input(cli, words, message):
    run = cli(*words)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_a_pair_of_flags_has_three_meanings(cli):
    def unit(*flags):
        return cli("solve", "hansen", "--method", "linear", "--json", *flags).json["units"]["k"]

    assert (unit(), unit("--logs"), unit("--levels")) == ("log", "log", "level")
