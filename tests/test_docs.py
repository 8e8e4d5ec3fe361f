"""The manual's examples run and print what it shows, and its copies and links are in step.

A block marked `output` shows lines that the block before it prints, in their order. It may leave
lines out, and round numbers. A Python block prints its last expression, as in a notebook.
A `toml` block with a problem is saved as mine.toml, unless it starts "# Part of the example NAME".
"""

import ast
import json
import re
import runpy
import shlex
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

import saddlepath as sp
from saddlepath import examples

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL, TRANSLATION = ROOT / "docs/tutorial.md", ROOT / "docs/tutorial.pt.md"
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def agrees(shown, real):
    """Whether two lines have the same words, and the same numbers to the digits shown."""
    shown, real = NUMBER.split(shown), NUMBER.split(real)
    if [x.split() for x in shown[::2]] != [x.split() for x in real[::2]]:
        return False
    pairs = zip(map(Decimal, shown[1::2]), map(Decimal, real[1::2]), strict=True)
    return all(abs(a - b) <= Decimal("0.5").scaleb(a.as_tuple().exponent) for a, b in pairs)


def missing(shown, printed):
    """The shown lines that were not printed, or not in that order."""
    lines = iter(printed.splitlines())
    wanted = [line for line in shown.splitlines() if line.strip(" -.")]
    return [line for line in wanted if not any(agrees(line, real) for real in lines)]


def is_part(part, whole):
    if isinstance(part, dict):
        return all(key in whole and is_part(value, whole[key]) for key, value in part.items())
    return part == whole


def run_python(code, names):
    tree = ast.parse(code)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "manual", "exec"), names)
    if last and (value := eval(ast.unparse(last), names)) is not None:
        print(value)
        if isinstance(value, sp.Result):
            assert "<table" in value._repr_html_()


@pytest.mark.parametrize("page", [x for x in PAGES if x != TRANSLATION], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, cli, capsys):
    names, printed = {}, ""
    for language, code in blocks(page):
        if language == "output":
            assert not missing(code, printed), printed
        printed = ""
        if language == "toml" and (part := re.match(r"# Part of the example (\w+)", code)):
            whole = tomllib.loads(examples.models()[part[1]].read_text("utf-8"))
            assert is_part(tomllib.loads(code), whole), code
        elif language == "toml" and "[problem]" in code:
            Path("mine.toml").write_text(code, encoding="utf-8")
            assert sp.solve(sp.load("mine.toml")).tables()
        elif language == "dynare":
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            run_python(code, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            for line in re.findall(r"^saddlepath (.*)", code.replace("\\\n", ""), re.MULTILINE):
                run = cli(*shlex.split(line, comments=True))
                assert run.code == 0, f"{line}: {run.err}"
                printed += run.out


def test_a_wrong_digit_sign_word_or_order_is_found():
    printed = "title\n--  ----\nc   0.3146\nk   -12.7\n"
    assert not missing("c 0.315\n...\nk  -13", printed)
    for wrong in ["c 0.314", "c 0.3150", "k 12.7", "y 0.315", "c", "k -12.7\nc 0.315"]:
        assert missing(wrong, printed)


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]+)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_readme_and_the_site_list_every_page():
    for page in PAGES[1:]:
        assert f"](docs/{page.name})" in PAGES[0].read_text("utf-8")
        assert f" {page.name}\n" in (ROOT / "mkdocs.yml").read_text("utf-8")


def test_the_translation_has_the_code_and_the_results_of_the_tutorial():
    assert blocks(TRANSLATION) == blocks(TUTORIAL)


def test_the_notebook_follows_the_tutorial():
    stored = json.loads((ROOT / "docs/tutorial.ipynb").read_text("utf-8"))
    assert stored == runpy.run_path(str(ROOT / "scripts/tutorial_notebook.py"))["notebook"]()
    cells = ["".join(cell["source"]) for cell in stored["cells"] if cell["cell_type"] == "code"]
    assert cells == [code.strip() for language, code in blocks(TUTORIAL) if language == "python"]
