"""The manual's examples run, its links lead somewhere, and the notebook follows the tutorial."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

import saddlepath as sp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli):
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if language == "toml" and "[problem]" in code:
            Path("mine.toml").write_text(code, encoding="utf-8")
            assert sp.solve(sp.load("mine.toml")).tables()
        elif language == "dynare":
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^saddlepath (.*)", code.replace("\\\n", ""), re.MULTILINE):
                run = cli(*shlex.split(line, comments=True))
                assert run.code == 0, f"{line}: {run.err}"


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]+)?\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_notebook_follows_the_tutorial_and_its_results_display():
    stored = json.loads((ROOT / "docs/tutorial.ipynb").read_text("utf-8"))
    assert stored == runpy.run_path(str(ROOT / "scripts/tutorial_notebook.py"))["notebook"]()
    names = {}
    for cell in stored["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"][:-1]), names)
            shown = eval(cell["source"][-1], names)
            if hasattr(shown, "tables"):
                assert "<table" in shown._repr_html_()
