import html
import json
import re

import pytest

import saddlepath as sp
from saddlepath import examples
from saddlepath.output.language import Language
from saddlepath.output.report import mathml, svg

ALL = ["problem", "conditions", "calibration", "solution", "accuracy", "dynamics", "data"]


@pytest.fixture(autouse=True)
def _labels_for_pictures(monkeypatch, tmp_path):
    """These tests read only the labels. test_browser.py looks at real pictures."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(svg, "picture", lambda p, *_: f"[{p.title} | {p.x_label} | {p.y_label}]")


def text_of(page):
    body = re.sub(r"</?var>", "", page.partition("<body>")[2])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_the_command_sets_hansen_beside_the_data(cli, tmp_path):
    found = cli("report", "hansen", "--data", "us", "--method", "linear", "--json").json
    assert found["path"] == str(tmp_path / "hansen.html") and found["sections"] == ALL
    compared = cli("compare", "hansen", "--data", "us", "--json").json
    assert [found[x]["std"] for x in ("model", "data")] == [
        compared[x]["std"] for x in ("model", "data")
    ]
    page = (tmp_path / "hansen.html").read_text("utf-8")
    assert re.findall(r'<section id="(\w+)"', page) == ALL
    # Uhlig's (1999) rule for capital, and the s.d. of US output.
    assert "k log 0.942 0.155" in text_of(page) and "y data 1.56 1.00" in text_of(page)


def test_the_headline_and_the_path_are_printed(cli, tmp_path):
    run = cli("report", "hansen", "--data", "us", "--method", "linear", "--out", "page.html")
    assert run.code == 0 and re.search(r"^y +1\.56 +1\.\d\d ", run.out, re.MULTILINE)
    assert run.out.endswith(f"Report: {tmp_path / 'page.html'}\n")


def test_a_global_solution_has_its_figures_and_its_closed_form():
    found = sp.report(sp.load("growth"), guess="A + B*log(k)")
    text = text_of(found.html)
    for part in (
        "Iterates of the value",
        "45° line",
        "Stationary points of k: 0.08.",
        "B 0.365854",
    ):
        assert part in text
    assert set(found.to_dict()["euler_errors"]) == {
        "vfi",
        "time-iteration",
        "linear",
        "second-order",
    }


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
@pytest.mark.parametrize(
    ("name", "grid", "absent", "shown"),
    [
        ("job_search", {}, ["conditions", "accuracy"], "1 0,416053 2 0,3"),
        ("real_option", {}, ["conditions", "accuracy"], "Nível de reserva de p"),
        ("cake", {"a": 41}, [], "No último período"),
        ("growth_labour", {}, [], "time-iteration ficou de fora"),
        ("skiba", {"k": 40}, [], "Aviso. skiba.toml: há pelo menos 2 estados estacionários"),
        ("aiyagari", {"a": 120}, [], "Curva de Lorenz, Gini de 0,4"),
        ("new_keynesian", {}, [], "Períodos após o choque"),
    ],
)
def test_each_kind_of_model_has_its_sections_in_portuguese(name, grid, absent, shown):
    model = sp.load(name).with_grid(**grid)
    found = sp.report(model, lang="pt")
    assert found.sections == [key for key in ALL[:-1] if key not in absent] and not found.failures
    text = text_of(found.html).replace(model.name, "").partition("Gerado pelo")[0]
    assert shown in text and '<html lang="pt-BR">' in found.html
    assert not re.findall(r"\b(?:the|is|of|and|with|from)\b.{,40}|\b0\.\d+", text)


def test_an_indeterminate_model_still_gets_a_page_that_says_so(cli, tmp_path):
    run = cli("report", "new_keynesian", "--set", "phi=0.5", "--json")
    assert run.code == 3 and run.err.count("indeterminate") == 1
    assert [failure["exit_code"] for failure in json.loads(run.out)["failures"]] == [3]
    text = text_of((tmp_path / "new_keynesian.html").read_text("utf-8"))
    assert "This report is incomplete" in text and text.count("the model is indeterminate") == 1
    with pytest.warns(sp.SaddlepathWarning, match="incomplete.*indeterminate"):
        found = sp.report(sp.load("new_keynesian").with_parameters(phi=0.5))
    assert isinstance(found.failures[0], sp.SolutionError)


def test_a_mod_file_keeps_its_warnings_and_its_names_stay_text(cli, tmp_path):
    (tmp_path / "a&b.mod").write_text(
        "var y (long_name='<i>output</i>'); varexo e; parameters rho; rho = 0.5;\n"
        "model; [name='<script>law'] y = rho*y(-1) + e; end;\n"
        "shocks; var e; stderr 1; end; stoch_simul(order=1); stoch_simul(order=1);\n"
    )
    run = cli("report", "a&b.mod")
    page = (tmp_path / "a&b.html").read_text("utf-8")
    assert run.code == 0 and "<script" not in page and "<i>" not in page
    assert "<script>law" in text_of(page) and "<i>output</i>" in text_of(page)
    assert run.err.removeprefix("warning: ").strip() in text_of(page) and "Run 1" in run.err


def test_targets_take_their_means_from_the_data(cli, tmp_path):
    text = examples.models()["hansen_brazil"].read_text("utf-8")
    (tmp_path / "m.toml").write_text(text.replace("= 0.2564", "= mean(i/y)"), "utf-8")
    assert cli("report", "m.toml").code == 2 and not (tmp_path / "m.html").exists()
    found = cli("report", "m.toml", "--data", "brazil", "--method", "linear", "--json").json
    assert found["steady_state"]["i"] / found["steady_state"]["y"] == pytest.approx(0.2564, 1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--lang fr", "no language 'fr'"),
        ("--out growth.toml", "in .html"),
        ("--out nowhere/a.html", "no such folder"),
        ("--method vif", "no method 'vif'"),
        ("--output q", "no 'q'"),
        ("--lambda -1", "0 or more"),
        ("--data us --series gdp=y", "no series is named as a variable"),
    ],
)
def test_bad_options_are_refused_before_any_page_is_written(cli, tmp_path, options, message):
    run = cli("report", "growth", *options.split())
    assert run.code == 2 and message in run.err and not [*tmp_path.iterdir()]


def test_equations_break_before_signs_but_not_after_them():
    pieces = mathml.pieces(r"x = -0.5\,y + \frac{a + b}{2} \leq \textit{ação\_1}", Language("pt"))
    texts = [re.sub("<[^>]*>", "", piece) for piece in pieces]
    assert texts == ["x", "=−0,5y", "+a+b2", "≤ação_1"]
