import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR, AutoReg

from saddlepath.data.moments import sample_moments
from saddlepath.data.spectrum import FREQUENCIES, sample_spectrum
from saddlepath.data.var import bootstrap_responses, var_response


def pair(*shape):
    e = np.random.default_rng(1).normal(size=(2, *shape))
    y = lfilter([1], [1, -0.7], e[0])
    return y + 3, lfilter([0.5, 0.3], [1, -0.2], y) + e[1]


def test_moments_agree_with_pandas_where_spans_differ():
    y, x = pair(60)
    x[:15] = np.nan
    found = sample_moments(np.array([x, y]), ["x", "y"], "y", lags=2)
    x, y = pd.Series(x), pd.Series(y)
    assert found.std == pytest.approx([x.std(), y.std()])
    assert found.relative == pytest.approx([x.std() / y[15:].std(), 1])
    assert found.autocorr == pytest.approx([x.autocorr(), y.autocorr()])
    assert found.corr[0] == pytest.approx([x.shift(-j).corr(y) for j in range(-2, 3)])


def test_replications_are_taken_one_by_one():
    cycles = np.stack(pair(5, 40), axis=1)
    many, one = (sample_moments(c, ["y", "x"], "y") for c in (cycles, cycles[3]))
    assert many.across(lambda a: a[3]).matrix() == pytest.approx(one.matrix())
    y, x = pair(5, 40)
    assert var_response(y, x, 2, 6)[3] == pytest.approx(var_response(y[3], x[3], 2, 6))


def test_a_constant_has_no_correlations():
    found = sample_moments(np.array([pair(30)[0], np.full(30, 0.1)]), ["y", "x"], "y")
    assert found.std[1] == 0
    assert np.isnan(found.corr[1]).all()


@pytest.mark.parametrize("lags", [1, 2, 4])
def test_the_var_agrees_with_statsmodels(lags):
    y, x = pair(90)
    expected = VAR(np.column_stack([y, x])).fit(lags).irf(9).orth_irfs[:, 1, 0]
    assert var_response(y, x, lags, 10) == pytest.approx(expected)
    assert var_response(y, x * 1e-12, lags, 10) * 1e12 == pytest.approx(expected)


def test_output_responds_as_its_own_autoregression():
    y, _ = pair(90)
    fit = AutoReg(y, 2).fit()
    impulse = np.eye(8)[0] * np.sqrt(fit.resid @ fit.resid / (88 - 3))
    assert var_response(y, y, 2, 8) == pytest.approx(lfilter([1], [1, *-fit.params[1:]], impulse))


def test_the_bootstrap_has_the_spread_of_fresh_samples():
    y, x = pair(400, 400)
    truth = var_response(y, x, 2, 4)
    draws = bootstrap_responses(y[0], x[0], 2, 4, 400, np.random.default_rng(0))
    assert draws.std(axis=0) == pytest.approx(truth.std(axis=0), rel=0.2)
    assert draws.mean(axis=0) == pytest.approx(truth[0], abs=0.03)


def test_the_spectrum_integrates_to_the_variance():
    y, _ = pair(200)
    assert 2 * np.trapezoid(sample_spectrum(y), FREQUENCIES) == pytest.approx(y.var())


def test_the_spectrum_of_an_autoregression():
    exact = 1 / (2 * np.pi * (1.49 - 1.4 * np.cos(FREQUENCIES)))
    assert sample_spectrum(pair(100, 4000)[0]).mean(axis=0) == pytest.approx(exact, rel=0.08)
