"""Percent, logs and levels are not mixed in silence."""

import warnings

import pytest

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("error::saddlepath.SaddlepathWarning")

LEVELS = """var y c p; varexo e; parameters b; b = 1;
model; y = 5*exp(e); c = 3*exp(b*e); p = 100*log(y); end;
initval; y = 5; c = 3; p = 160; end; shocks; var e; stderr 0.1; end; stoch_simul(order=1);"""
LINEAR = """var y c; varexo e; model(linear); y = 0.9*y(-1) + e; c = 0.5*y; end;
shocks; var e; stderr {}; end; stoch_simul(order=1);"""
SIGMA = {"e.sigma": (0.0001, 0.05)}


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "m.mod").write_text(text)
        return sp.load(tmp_path / "m.mod")

    return run


def test_a_target_in_percent_is_met_by_a_log(load):
    found = sp.match(
        load(LEVELS), SIGMA | {"b": (0, 5)}, {"std.y": "2%", "std.c": 0.12}, filter="none"
    )
    assert found.parameters == pytest.approx({"e.sigma": 0.02, "b": 2})


def test_a_level_deviation_in_its_place_is_told(load):
    for model, levels in ((load(LEVELS), True), (load(LINEAR.format(1)), None)):
        with pytest.warns(sp.SaddlepathWarning, match="no log was taken of y"):
            sp.match(model, SIGMA, {"std.y": "2%"}, levels=levels)


def test_a_target_for_a_variable_in_percent(load):
    with pytest.warns(sp.SaddlepathWarning, match="write p in percent"):
        found = sp.match(load(LEVELS), SIGMA, {"std.p": "2%"}, filter="none")
    assert found.parameters["e.sigma"] == pytest.approx(0.02)


def test_a_model_in_percent_is_compared_in_fractions(load):
    def spreads(size, **options):
        model = load(LINEAR.format(size))
        return sp.compare(
            model, "us", in_logs=["y", "c"], replications=5, **options
        ).model.moments.std

    with pytest.warns(sp.SaddlepathWarning, match="100 times"):
        assert spreads(1) == pytest.approx(spreads(0.01))
    assert spreads(1, in_percent=["y", "c"]) == pytest.approx(spreads(0.01))
    assert spreads(1, in_percent=[]) == pytest.approx(100 * spreads(0.01))


@pytest.mark.parametrize(
    ("text", "advice"),
    [("1:0.1:3", "1:3:21"), ("0:0.5:2", "0:2:5"), ("5:-1:2", "5:2:4"), ("0.5:0.9:5", None)],
)
def test_a_range_in_matlabs_order(load, text, advice):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        sp.sweep(load(LEVELS), {"b": text})
    assert [w.message.remedy for w in said] == [f"For that step, write {advice}."] * bool(advice)
