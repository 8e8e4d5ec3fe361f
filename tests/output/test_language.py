import re
import runpy
import subprocess
import sys
from pathlib import Path

import polib
import pytest

import saddlepath as sp
from saddlepath import examples
from saddlepath.errors import Message
from saddlepath.output.language import LANGUAGES, Language, catalogue_path
from saddlepath.results.wording import listed
from saddlepath.text import Text, clause, plural

PT = Language("pt-BR")
SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts/extract_templates.py"))


@pytest.fixture(scope="module", params=sorted(LANGUAGES.keys() - {"en"}))
def entries(request):
    return polib.pofile(catalogue_path(request.param))


def test_every_template_is_translated_and_none_is_unused(entries):
    listed = [tuple(filter(None, (entry.msgid, entry.msgid_plural))) for entry in entries]
    assert sorted(listed) == sorted(SCRIPT["templates"]()), "Run scripts/extract_templates.py."
    assert [entry.msgid for entry in entries if not entry.translated()] == []


def test_a_translation_has_the_fields_of_its_template(entries):
    for entry in entries:
        texts = [entry.msgid, entry.msgid_plural, entry.msgstr, *entry.msgstr_plural.values()]
        fields = {frozenset(re.findall(r"\{\w.*?\}", text)) for text in texts if text}
        assert len(fields) == 1, entry.msgid


def test_every_shipped_title_is_translated(entries):
    assert len(examples.titles()) == len(examples.models())
    assert not examples.titles().keys() - {entry.msgid for entry in entries.translated_entries()}


@pytest.mark.parametrize(
    ("title", "shown"),
    [
        ("Three-equation New Keynesian model", "Modelo novo-keynesiano de três equações"),
        ("The problem", "The problem"),
        ("My {model}", "My {model}"),
    ],
)
def test_a_report_translates_a_shipped_title_and_no_other(title, shown):
    equilibrium = {"variables": ["x"], "equations": ["x = 0.5*x(-1)"]}
    model = sp.Model.from_dict({"name": title, "equilibrium": equilibrium})
    assert f"<title>{shown}</title>" in sp.report(model, lang="pt").html


def test_extraction_adds_new_templates_and_sets_unused_ones_aside(tmp_path):
    path = tmp_path / "saddlepath.po"
    path.write_text('msgid "Year"\nmsgstr "Ano"\n\nmsgid "Day"\nmsgstr "Dia"\n')
    SCRIPT["update"](path, {("Year",): ["a.py"], ("{count} cat", "{count} cats"): ["b.py"]})
    found = polib.pofile(path)
    assert [entry.msgstr for entry in found.translated_entries()] == ["Ano"]
    assert [entry.msgid_plural for entry in found.untranslated_entries()] == ["{count} cats"]
    assert [entry.msgid for entry in found.obsolete_entries()] == ["Day"]


def test_english_loads_no_catalogue():
    code = "import sys; from saddlepath.output.language import Language; Language()('Year');"
    subprocess.run([sys.executable, "-c", code + "assert 'polib' not in sys.modules"], check=True)


@pytest.mark.parametrize(
    ("value", "form", "english", "portuguese"),
    [
        (-1.5, ".2f", "−1.50", "−1,50"),
        (-0.001, ".2f", "0.00", "0,00"),
        (17820, "", "17,820", "17.820"),
        (1.94e-10, ".1e", "1.9×10⁻¹⁰", "1,9×10⁻¹⁰"),
        (float("nan"), ".2f", "–", "–"),
    ],
)
def test_numbers(value, form, english, portuguese):
    assert (Language().number(value, form), PT.number(value, form)) == (english, portuguese)


def test_a_template_is_translated_and_a_finished_sentence_is_not():
    note = Text("States with no feasible plan: {infeasible:,}.", infeasible=1200)
    assert PT.note(note) == "Estados sem plano viável: 1.200."
    assert PT.note(str(note)) == Language().note(note) == "States with no feasible plan: 1,200."
    assert PT.note(Message(note, "Try {this} at 0.5.")).endswith("1.200. Try {this} at 0.5.")
    assert PT.note(clause(note)) == "Estados sem plano viável: 1.200"
    assert PT.note(Text("")) == ""
    assert PT("Shocks: {names}.", names=["a", "{b}", "c"]) == "Choques: a, {b} e c."


def test_values_are_translated_in_their_turn():
    assert PT.note(listed(["k = 0.5", Text("none"), "{b}"])) == "k = 0,5, nenhuma e {b}"
    assert PT.note(Text("{file!s}", file="v1.2.mod")) == "v1.2.mod"
    states = [PT.note(plural("{count} state", "{count} states", n)) for n in range(3)]
    assert states == ["0 estados", "1 estado", "2 estados"]


def test_a_solver_failure_is_translated_whole():
    model = sp.Model.from_dict(
        {"equilibrium": {"variables": ["x"], "equations": ["x = 1.5*x(-1)"]}}
    )
    with pytest.raises(sp.SolutionError) as caught:
        sp.solve(model, "linear")
    text = PT.note(caught.value.message)
    assert text.startswith("o modelo é explosivo: tem 0 raízes estáveis para 1 estado (x)")
    assert "Raízes instáveis: 1,5." in text
    assert not re.search(r"\b(the|is|and|of|line)\b", text)
