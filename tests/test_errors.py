import ast
import copy
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import saddlepath as sp
from saddlepath.errors import ChainWarning, GridEdgeWarning, Message, Place, quietly, warn
from saddlepath.estimation.sweep.job import Job
from saddlepath.estimation.sweep.measure import Request
from saddlepath.interface import command_line, on_command_line, option
from saddlepath.results.result import plain
from saddlepath.text import Caveat, Text, joined, plural

PLACE = Place("a.toml", 3, "k = 1,5", 5)


def test_an_error_needs_only_a_message():
    error = sp.InputError("it is wrong. Very.", PLACE)
    assert (error.cause, error.remedy, error.place) == ("it is wrong. Very.", "", PLACE)
    assert error.args == (error.message, PLACE) == ("it is wrong. Very.", PLACE)
    assert str(error) == "a.toml:3: it is wrong. Very.\n    k = 1,5\n         ^"


@pytest.mark.parametrize("kind", [sp.InputError, sp.SolutionError, sp.SaddlepathWarning])
def test_fields_survive_pickling(kind):
    made = kind(Text("{name} is wrong.", name="{k}"), PLACE, remedy="Change it.")
    for found in (made, pickle.loads(pickle.dumps(made)), copy.deepcopy(made)):
        assert (type(found), found.place, str(found)) == (kind, PLACE, str(made))
        assert (found.cause, found.remedy) == ("{k} is wrong.", "Change it.")
        assert (found.message, found.summary) == ("{k} is wrong. Change it.", "{k} is wrong")
        assert found.cause.values == {"name": "{k}"}


def test_a_message_hands_its_parts_to_an_error():
    message = Message("it explodes.", "Change it.", ["Roots: 2."])
    error = sp.SolutionError(message)
    assert error.message == "it explodes.\n  Roots: 2.\n  Change it."
    assert (error.summary, error.remedy) == ("it explodes", "Change it.")
    assert sp.SolutionError(message, remedy="Stop.").message.endswith("Roots: 2.\n  Stop.")


def test_warnings_are_dropped_by_class():
    with warnings.catch_warnings(record=True) as caught, quietly(ChainWarning):
        warn("a chain.", category=ChainWarning)
        warn("an edge.", PLACE, remedy="Widen it.", category=GridEdgeWarning)
    assert [found.message.args for found in caught] == [("a.toml:3: an edge. Widen it.",)]


def test_text_is_a_plain_string_to_its_users():
    roots = plural("{count} root", "{count} roots", np.int64(2))
    text = "[" + Caveat("{roots} at {x:.1f}", roots=roots, x=np.array(0.25)) + "]"
    assert text == pickle.loads(pickle.dumps(text)) == "[2 roots at 0.2]"
    assert joined(["a", "", roots], "; ") == "a; 2 roots"
    assert type(plain({"notes": [text]})["notes"][0]) is str


def test_each_interface_is_told_of_its_own_options(cli):
    run = cli("solve", "growth", "--method", "textbook", "--max-iterations", "2")
    assert "Raise --max-iterations, loosen --tol, or use vfi." in run.err
    assert not on_command_line()
    with pytest.raises(sp.SolutionError) as caught:
        sp.solve(sp.load("growth"), "textbook", max_iterations=2)
    assert caught.value.remedy == "Raise max_iterations=, loosen tol=, or use vfi."
    assert (option("--from"), option("--method", "vfi")) == ("start=", 'method="vfi"')


@pytest.mark.parametrize(("active", "named"), [(True, "--method vfi"), (False, 'method="vfi"')])
def test_a_sweep_worker_follows_the_interface_that_made_its_job(active, named):
    problem = {"maximize": "log(c) - abs(k - k(-1))", "choose": ["c", "k"], "discount": "b"}
    problem["subject_to"] = ["c + k = k(-1)^0.3"]
    model = sp.Model.from_dict({"parameters": {"b": 0.9}, "problem": problem})
    with command_line(active):
        sent = pickle.dumps(Job.of(model, ["b"], Request(method="linear"), 1))
    with command_line(not active):
        (row,) = pickle.loads(sent).rows([(1, [0.9])])
    assert named in row.error


def test_no_message_outside_the_command_line_names_a_flag_directly():
    def flags(node):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            return []
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "spelled":
            return []
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            return re.findall(r".* --[a-z].*|^--[a-z-]+:? .*", node.value)
        return [found for child in ast.iter_child_nodes(node) for found in flags(child)]

    source = Path(sp.__file__).parent
    for path in set(source.rglob("*.py")) - set(source.glob("cli/**/*.py")):
        assert flags(ast.parse(path.read_text("utf-8"))) == [], path
