"""The lazy names, the typed names, the manual and the docstrings agree."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import saddlepath as sp
from saddlepath.solvers import attributes

DOCS = Path(__file__).parent.parent / "docs"
MANUAL = (DOCS / "python.md").read_text("utf-8")
FUNCTIONS = [name for name in sp.__all__ if inspect.isfunction(getattr(sp, name))]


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
