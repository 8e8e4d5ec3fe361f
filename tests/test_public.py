"""The lazy names, the typed names, the manual and the docstrings agree."""

import ast
import doctest
import inspect
import re
import tempfile
from operator import attrgetter
from pathlib import Path

import pytest

import saddlepath as sp
from saddlepath.solvers import attributes
from saddlepath.solvers.tabulated import GlobalSolution

DOCS = Path(__file__).parent.parent / "docs"
MANUAL = (DOCS / "python.md").read_text("utf-8")
FUNCTIONS = [name for name in sp.__all__ if inspect.isfunction(getattr(sp, name))]
METHODS = {
    sp.Model: "from_dict with_parameters with_grid with_data",
    sp.Result: "tables to_dict save plot",
    sp.Solution: "at policy_at value_at save",
    GlobalSolution: "stationary_distribution",
}
CALLS = [getattr(sp, name) for name in FUNCTIONS]
CALLS += [getattr(owner, name) for owner, names in METHODS.items() for name in names.split()]
each_call = pytest.mark.parametrize("call", CALLS, ids=attrgetter("__qualname__"))


def nodes(module, kind):
    return [x for x in ast.walk(ast.parse(inspect.getsource(module))) if isinstance(x, kind)]


def test_type_checkers_see_the_names_that_load_lazily():
    imports = nodes(sp, ast.ImportFrom)
    typed = {(x.name, node.module) for node in imports for x in node.names if x.asname == x.name}
    assert typed == {(name, f"saddlepath.{module}") for name, module in sp._PUBLIC.items()}
    assert Path(sp.__file__).with_name("py.typed").exists()


def test_the_manual_has_every_public_name_and_uses_no_other():
    for name in sp.__all__:
        assert getattr(sp, name).__name__ == name
        assert re.search(rf"`(sp\.)?{name}\b", MANUAL), name
    for page in DOCS.rglob("*.md"):
        assert set(re.findall(r"\bsp\.(\w+)", page.read_text("utf-8"))) <= {*sp.__all__}, page


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_returns_a_public_class(name):
    returned = inspect.signature(getattr(sp, name)).return_annotation
    assert set(returned.split(" | ")) <= {*sp.__all__}


def test_the_typed_attributes_of_solutions_are_in_the_manual_and_exist():
    saved = (DOCS.parent / "tests/storage/saved/format_2").glob("*.npz")
    present = {name for file in saved for name in dir(sp.load_solution(file))}
    for node in nodes(attributes, ast.FunctionDef):
        assert node.name in present
        assert re.search(rf"`{node.name}(\(\))?`", MANUAL), node.name


@each_call
def test_the_docstring_has_every_parameter_and_the_result(call):
    _, *parts = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(call))
    sections, signature = dict(zip(parts[::2], parts[1::2], strict=True)), inspect.signature(call)
    # Each entry is a line of names, and then an indented description.
    entries = re.findall(r"^(\S[^:\n]*).*\n    \S", sections.get("Parameters", ""), re.MULTILINE)
    described = re.findall(r"\w+", " ".join(entries))
    assert sorted(described) == sorted(signature.parameters.keys() - {"self"})
    assert ("Returns" in sections) == (signature.return_annotation != "None")
    assert f"{call.__name__}(" in sections["Examples"]


@each_call
def test_the_example_gives_what_it_shows(call, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "agg")
    example = doctest.DocTestParser().get_doctest(call.__doc__, {}, call.__qualname__, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
