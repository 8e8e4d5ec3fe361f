"""What a release gave must still be given. The records are never regenerated."""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
NOW = runpy.run_path(str(HERE.parents[1] / "scripts" / "record_release.py"))
RECORD = json.loads((HERE / "9a38d66.json").read_text(encoding="utf-8"))
SIGNATURES, OPTIONS = RECORD.pop("signatures"), RECORD.pop("options")
# The lines whose numbers were wrong in the release, and why.
CORRECTED = {
    "simulate growth_labour --periods 4": "It linearised a discrete choice.",
    "simulate growth_labour_steep --periods 4": "It linearised a discrete choice.",
    "irf growth_shocks_labour --periods 4": "It linearised a discrete choice.",
    "simulate growth_shocks_labour --periods 4": "It linearised a discrete choice.",
    "moments growth_shocks_labour": "It linearised a discrete choice.",
    "simulate skiba --periods 4": "It linearised a kink.",
}
# Lines that the release refused, and that now have an answer.
SOLVED = ("path aiyagari --periods 4", "path huggett --periods 4")


def test_every_function_takes_what_it_took():
    now = NOW["signatures"]()
    for name, parameters in SIGNATURES.items():
        positional = [p for p in parameters if p[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in parameters), name
        added = [p for p in now[name] if p not in parameters]
        assert not any("_empty" in default for _, _, default in added), name


def test_every_command_keeps_its_options():
    now = NOW["options"]()
    assert len(OPTIONS) == 20
    for command, options in OPTIONS.items():
        assert set(options) <= set(now[command]), command


def missing(old, new, path=""):
    for key, inner in old.items():
        yield from missing(inner, new[key], f"{path}/{key}") if key in new else [f"{path}/{key}"]


@pytest.mark.parametrize("line", RECORD)
def test_a_command_gives_the_same_keys_and_numbers(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code, document), then = NOW["outcome"](line), RECORD[line]
    assert code == (0 if line in SOLVED else then["exit"])
    assert not list(missing(then["keys"], NOW["keys"](document)))
    found = dict(NOW["leaves"](document))
    numbers = {path: found.get(path) for path in then["numbers"]}
    assert line in CORRECTED or numbers == pytest.approx(then["numbers"], rel=2e-6, abs=1e-9)
