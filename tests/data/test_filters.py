from fractions import Fraction

import numpy as np
import pytest
from statsmodels.api import OLS, add_constant, tsa

from saddlepath.data.filters import Filter
from saddlepath.errors import InputError


def walks(*shape):
    return 5 + np.random.default_rng(0).normal(0.005, 0.01, shape).cumsum(axis=-1)


def hp(y, smoothing):
    return Filter.named(smoothing=smoothing).apply(y)


@pytest.mark.parametrize("smoothing", [6.25, 1600, 129600])
def test_hp_agrees_with_statsmodels(smoothing):
    y = walks(2, 3, 120)
    expected = np.apply_along_axis(lambda row: tsa.filters.hpfilter(row, smoothing)[0], -1, y)
    assert hp(y, smoothing) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("smoothing", [1e-9, 1.0, 1e6, 1e12, 1e20])
def test_hp_agrees_with_exact_arithmetic(smoothing):
    y = walks(14)
    D = np.diff(np.eye(14, dtype=int), 2, axis=0).astype(object)
    A = np.eye(14, dtype=int) + Fraction(smoothing) * D.T @ D
    A = np.column_stack([A, [Fraction(v) for v in y]])
    for i in range(14):
        A[i] /= A[i, i]
        A -= np.outer(np.where(np.arange(14) == i, 0, A[:, i]), A[i])
    exact = [float(Fraction(v) - trend) for v, trend in zip(y, A[:, -1], strict=True)]
    assert hp(y, smoothing) == pytest.approx(exact, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("smoothing", [1e30, 1e308, np.inf])
def test_hp_tends_to_a_linear_trend_on_a_long_sample(smoothing):
    y, t = walks(20_000), np.arange(20_000)
    assert np.abs(hp(y, smoothing) - (y - np.polyval(np.polyfit(t, y, 1), t))).max() < 1e-7


@pytest.mark.parametrize("smoothing", [0, 1e-300])
def test_hp_without_smoothing_leaves_no_cycle(smoothing):
    assert not hp(walks(30), smoothing).any()


def test_baxter_king_agrees_with_statsmodels():
    y = walks(100)
    cycle = Filter.named("bk").apply(y)
    assert cycle[12:-12] == pytest.approx(tsa.filters.bkfilter(y, 6, 32, 12), abs=1e-12)
    assert np.isnan(cycle).sum() == 24


def test_hamilton_is_the_regression_residual():
    y = walks(2, 100)
    lags = np.column_stack([y[1, 3 - j : 92 - j] for j in range(4)])
    residual = OLS(y[1, 11:], add_constant(lags)).fit().resid
    assert Filter.named("hamilton").apply(y)[1, 11:] == pytest.approx(residual, abs=1e-10)


@pytest.mark.parametrize("kind", ["hp", "bk", "hamilton", "diff"])
def test_a_pure_trend_has_no_cycle(kind):
    assert np.nanstd(Filter.named(kind).apply(3 + 0.01 * np.arange(80))) == 0


@pytest.mark.parametrize("kind", ["hp", "bk", "diff", "none"])
def test_the_gain_is_what_the_filter_does_to_a_wave(kind):
    wave = np.cos(2 * np.pi / 25 * np.arange(1500))
    chosen = Filter.named(kind)
    ratio = chosen.apply(wave)[500:1000].var() / wave[500:1000].var()
    assert ratio == pytest.approx(chosen.squared_gain(2 * np.pi / 25))


def test_each_series_is_filtered_on_its_own_span():
    y = walks(2, 60)
    y[1, :10] = y[1, 55:] = np.nan
    assert hp(y, 100)[1, 10:55] == pytest.approx(hp(y[1, 10:55], 100))
    assert hp(y, 100)[0] == pytest.approx(hp(y[0], 100))


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "hq"},
        {"smoothing": -1},
        {"smoothing": np.nan},
        {"kind": "bk", "smoothing": 10},
        {"kind": "bk", "band": (8, 4)},
        {"band": (4, 8)},
    ],
)
def test_bad_settings(options):
    with pytest.raises(InputError):
        Filter.named(**options)
