import ast
import re
from pathlib import Path

import pytest

from saddlepath import output
from saddlepath.output.language import Language, catalogue

PT = Language("pt-BR")


def phrases():
    for path in Path(output.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and re.search(r"\bsay$|^self$", ast.unparse(node.func)):
                yield node.args[0].value


def test_every_phrase_is_translated_and_none_is_left_over():
    assert set(phrases()) == set(catalogue("pt")["phrases"])


@pytest.mark.parametrize("part", ["phrases", "notes"])
def test_a_translation_has_the_fields_of_its_original(part):
    for english, translation in catalogue("pt")[part].items():
        fields = [sorted(re.findall(r"\{.*?\}", text)) for text in (english, translation)]
        assert fields[0] == fields[1], english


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


def test_notes_are_translated_where_known_and_kept_where_not():
    assert PT.note("States with no feasible plan: 1,200. Something {new} at 0.5.") == (
        "Estados sem plano viável: 1.200. Something {new} at 0.5."
    )
    assert PT.note("skipped varobs (line 3), estimation (line 9).") == (
        "ignorou-se: varobs (linha 3), estimation (linha 9)."
    )
    assert PT("Shocks: {names}.", names=["a", "{b}", "c"]) == "Choques: a, {b} e c."
