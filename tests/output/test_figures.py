import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.axes import Axes

import saddlepath as sp
from saddlepath.output.figures import save_plot
from saddlepath.output.figures.panel import Panel
from saddlepath.output.figures.plotting import kinds_of, panels_of
from saddlepath.output.language import Language

matplotlib.use("agg")
EN = Language()
# The closed form of the growth example.
AB = 0.3 * 0.6
A, B = (np.log(1 - AB) + AB / (1 - AB) * np.log(AB)) / 0.4, 0.3 / (1 - AB)


@pytest.fixture(autouse=True)
def _closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def growth():
    return sp.solve(sp.load("growth"), "textbook", trace=True)


def marks(result, kind, panel=0, **options):
    return panels_of(result, kind, EN, **options)[panel].key


def test_the_staircase_follows_the_policy_to_its_stationary_point(growth):
    key = marks(growth, "policy", start=0.2)
    stairs = key["Path of the stock"]
    corners = [(0.2, 0.2), (0.2, 0.12), (0.12, 0.12), (0.12, 0.08), (0.08, 0.08)]
    np.testing.assert_allclose(np.c_[stairs.x, stairs.y][:5], corners)
    assert key["Stationary point"].x.tolist() == [0.08]
    assert key["45° line"].x.tolist() == key["45° line"].y.tolist() == [0.04, 0.2]


def test_iterates_run_from_the_first_to_the_closed_form(growth):
    key = marks(growth, "iterates", closed_form=lambda k: A + B * np.log(k))
    k = growth.axes["k"]
    np.testing.assert_allclose(key["n = 1"].y, np.log(k**0.3 - 0.04))
    closed = np.interp(k, key["Closed form"].x, key["Closed form"].y)
    np.testing.assert_allclose(key[f"n = {growth.iterations}"].y, closed, atol=0.01)


def test_a_guess_and_the_linear_rule_are_drawn_as_the_closed_form_says(growth):
    form = marks(sp.guess(growth.model, "A + B*log(k)"), None)["Closed form"]
    np.testing.assert_allclose(form.y, A + B * np.log(form.x))
    rule = marks(growth, "linear", names="k")["linear"]
    np.testing.assert_allclose(rule.y, AB * rule.x**0.3 - rule.x)


def test_a_slice_shows_the_nodes_that_its_labels_name():
    solution = sp.solve(sp.load("growth_shocks").with_grid(k=np.linspace(0.02, 0.2, 7)))
    np.testing.assert_array_equal(marks(solution, "value")["z = 0.2"].y, solution.value[:, 2])
    (panel,) = panels_of(solution, "value", EN, along="z", at={"k": 0.051})
    assert panel.x_label == "Shock z, at k(-1) = 0.05"
    np.testing.assert_array_equal(panel.marks[0].y, solution.value[1])


def test_responses_are_in_the_units_that_the_axes_state():
    model = sp.load("brock_mirman")
    axes = sp.irf(model, periods=5).plot(names="k")
    assert axes.get_ylabel() == "Deviation, %"
    np.testing.assert_allclose(axes.lines[0].get_ydata()[:2], [2, 2 * (0.9 + 0.3)])
    axes = sp.irf(model, levels=True).plot(names="z")
    assert (axes.get_ylabel(), axes.lines[0].get_ydata()[0]) == ("Deviation", 0.02)


def test_stopping_and_going_on_cross_at_the_reservation_wage():
    solution = sp.solve(sp.load("job_search_forever"))
    key = marks(solution, None)
    np.testing.assert_allclose(key["Stop"].y, key["Stop"].x / 0.1)
    np.testing.assert_allclose(key["Go on"].y, solution.reservation["w"] / 0.1, rtol=1e-6)
    (by_period,) = panels_of(sp.solve(sp.load("job_search")), None, EN)[0].marks
    np.testing.assert_allclose(by_period.y, [(0.3 + 0.9 * 0.545) / 1.9, 0.3], atol=1e-5)


def test_the_bins_of_wealth_hold_every_household():
    solution = sp.solve(sp.load("aiyagari").with_grid(a=120))
    bins, lorenz = panels_of(solution, None, EN)
    assert bins.marks[0].top[::2].sum() == pytest.approx(100, abs=0.11)
    assert bins.key["Mean"].x == pytest.approx(solution.equilibrium["K"])
    assert f"{solution.gini:.3f}" in lorenz.title


def test_a_series_is_drawn_over_its_years_with_its_trend_and_cycle():
    whole, cycle = panels_of(sp.cycle("us", draws=0), None, EN, names="y")
    assert whole.key["Data"].x[[0, -1]].tolist() == [1959, 2009.5]
    gap = whole.key["Data"].y - whole.key["Trend"].y
    np.testing.assert_allclose(cycle.marks[0].y, 100 * gap, atol=1e-9)


def test_a_sweep_has_a_line_for_each_level_of_its_other_parameter():
    sweep = sp.sweep(sp.load("growth"), {"alpha": [0.2, 0.3, 0.4], "beta": [0.5, 0.6]})
    line = marks(sweep, None, names="steady_state.k")["beta = 0.6"]
    np.testing.assert_allclose(line.y, (0.6 * line.x) ** (1 / (1 - line.x)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: sp.solve(sp.load("growth"), "textbook", trace=True),
        lambda: sp.solve(sp.load("growth_shocks").with_grid(k=np.linspace(0.02, 0.2, 7))),
        lambda: sp.solve(sp.load("cake").with_grid(a=21)),
        lambda: sp.solve(sp.load("new_keynesian")),
        lambda: sp.simulate(sp.load("new_keynesian"), replications=30),
        lambda: sp.moments(sp.load("job_search")),
        lambda: sp.accuracy(sp.load("job_search"), methods="vfi", refine=False),
        lambda: sp.compare(sp.load("hansen"), "us", replications=20),
        lambda: sp.solow_residual("brazil", theta=0.35),
    ],
)
def test_every_kind_that_is_offered_has_labelled_panels(make):
    result = make()
    assert kinds_of(result)
    for kind in kinds_of(result):
        for panel in panels_of(result, kind, Language("pt")):
            assert panel.title and panel.x_label and panel.y_label and panel.marks


@pytest.mark.parametrize(
    ("line", "ending", "start"),
    [
        ("solve growth", "png", b"\x89PNG"),
        ("irf new_keynesian", "pdf", b"%PDF"),
        ("simulate new_keynesian", "SVG", b"<?xml"),
        ("moments new_keynesian", "svg", b"<?xml"),
        ("path growth --from k=0.05", "svg", b"<?xml"),
        ("accuracy growth --method linear", "svg", b"<?xml"),
        ("data us --series y", "svg", b"<?xml"),
        ("cycle us --series y", "svg", b"<?xml"),
    ],
)
def test_commands_write_figures(cli, tmp_path, line, ending, start):
    path = tmp_path / f"figure.{ending}"
    assert cli(*line.split(), "--plot", path).code == 0
    assert path.read_bytes().startswith(start)
    assert [*tmp_path.iterdir()] == [path] and not pyplot.get_fignums()


def test_names_stay_text_and_settings_stay_as_they_were(tmp_path):
    title = r"From $5 to $\undefined <b>"
    model = sp.Model.from_dict(
        {
            "name": title,
            "shocks": {"e": {"rho": 0.5, "sigma": 1}},
            "equilibrium": {"variables": ["x"], "equations": ["x = e"]},
        }
    )
    before = dict(matplotlib.rcParams)
    save_plot(sp.irf(model), tmp_path / "a.svg")
    assert r"From $5 to $\undefined &lt;b&gt;</text>" in (tmp_path / "a.svg").read_text("utf-8")
    axes = sp.irf(model).plot()
    axes[0].figure.canvas.draw()
    assert dict(matplotlib.rcParams) == before


def test_it_draws_on_the_users_axes_in_the_users_language(growth):
    _, own = pyplot.subplots()
    assert growth.plot("value", ax=own, lang="pt") is own
    own.figure.canvas.draw()
    assert own.get_title("left") == "Função valor"
    assert "0,10" in [label.get_text() for label in own.get_xticklabels()]
    assert all(isinstance(axes, Axes) for axes in growth.plot())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "phase"}, "Choose from: policy, value, iterates"),
        ({"colour": "red"}, "no option 'colour'. It takes names"),
        ({"names": ["kk"]}, "Did you mean 'k'"),
        ({"at": {"k": "high"}}, "one finite number"),
        ({"start": 7}, "from 0.04 to 0.2"),
        ({"ax": "left"}, "2 panels"),
        ({"lang": "fr"}, "no language 'fr'"),
        ({"kind": "value", "closed_form": lambda x: x}, "arrays named k"),
    ],
)
def test_bad_options_are_named(growth, options, message):
    with pytest.raises(sp.InputError, match=message):
        growth.plot(**options)
    assert not pyplot.get_fignums()


def test_what_cannot_be_drawn_or_written_is_refused(cli, tmp_path):
    with pytest.raises(sp.InputError, match="nothing to draw"):
        sp.steady_state(sp.load("growth")).plot()
    run = cli("solve", "growth", "--plot", tmp_path / "a.jpg")
    assert run.code == 2 and ".png, .svg or .pdf" in run.err and not [*tmp_path.iterdir()]


def test_a_long_line_is_thinned_but_keeps_its_extremes():
    y, panel = np.random.default_rng(0).normal(size=100_001), Panel("", "", "")
    panel.line(np.arange(len(y)), y)
    (mark,) = panel.marks
    assert len(mark.y) < 2100 and (mark.y.min(), mark.y.max()) == (y.min(), y.max())
    np.testing.assert_array_equal(mark.y, y[mark.x.astype(int)])
