import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.api import tsa
from statsmodels.datasets import macrodata

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("error::saddlepath.SaddlepathWarning")


def quarterly(**series):
    frame = pd.DataFrame(series)
    return frame.set_index(pd.period_range("1900Q1", periods=len(frame), freq="Q"))


def walk(length, seed=0):
    return np.exp(np.random.default_rng(seed).normal(0.005, 0.01, length).cumsum())


def test_us_facts_agree_with_statsmodels_from_its_own_data(cli):
    source = macrodata.load_pandas().data
    logs = np.log(source[["realgdp", "realinv"]].div(source["pop"], axis=0))
    cycles = logs.apply(lambda column: tsa.filters.hpfilter(column, 1600)[0])
    found = cli("cycle", "us", "--periods", 8, "--var-lags", 3, "--draws", 100, "--json").json
    y, i = cycles.realgdp, cycles.realinv
    assert (found["n_obs"], found["output"]) == (203, "y")
    assert found["std"]["i"] == pytest.approx(i.std())
    assert found["corr"]["i"]["-1"] == pytest.approx(i.shift(1).corr(y))
    responses = tsa.VAR(cycles.to_numpy()).fit(3).irf(7).orth_irfs[:, 1, 0]
    assert found["var_irf"]["i"] == pytest.approx(responses, abs=1e-7)
    assert (found["var_band"]["lower"]["i"] < responses).all()
    assert (found["var_band"]["upper"]["i"] > responses).all()


def test_brazil_is_shown_beside_the_published_table():
    facts = sp.cycle("brazil", start=1970, end=1998, draws=0)
    assert [round(100 * facts.std[name], 2) for name in "yc"] == [4.06, 3.80]
    assert "5.48" in repr(facts)
    assert "no replication" in repr(facts)
    assert "published" not in sp.cycle("us", draws=0).to_dict()


def test_a_short_series_leaves_the_others_alone():
    frame = quarterly(y=walk(80), n=np.where(np.arange(80) < 30, np.nan, walk(80, 1)))
    both, y, n = (sp.cycle(frame, series=names, draws=20) for names in ("y,n", "y", "n"))
    assert both.std == pytest.approx(y.std | n.std)
    assert both.corr["n"][0] == pytest.approx(np.corrcoef(y.cycle[0, 30:], n.cycle[0])[0, 1])
    assert "'n' 1907Q3 to 1919Q4" in repr(both)
    assert (both.to_frame("trend") + both.to_frame()).y.tolist() == pytest.approx(np.log(frame.y))


def test_logs_need_positive_values():
    frame = quarterly(y=walk(40), nx=np.where(np.arange(40) == 5, -1, walk(40, 1)))
    with pytest.raises(sp.InputError, match=r"log of 'nx': it is -1 in 1901Q2.*log=False"):
        sp.cycle(frame)
    assert sp.cycle(frame, log=["y"], filter="none", draws=0).std["nx"] == pytest.approx(
        frame.nx.std()
    )


def test_seasons_are_noticed_through_a_crisis():
    y = walk(100) * np.tile([0.98, 1.0, 1.02, 1.0], 25)
    y[61] *= 0.7
    with pytest.warns(sp.SaddlepathWarning, match="not seasonally adjusted"):
        sp.cycle(quarterly(y=y), draws=0)


def test_a_pure_trend_and_a_short_sample_are_named():
    with pytest.warns(sp.SaddlepathWarning, match="'y' has no cycle"):
        facts = sp.cycle(quarterly(y=1.01 ** np.arange(40), c=walk(40)), draws=20)
    assert facts.to_dict()["corr"]["c"]["0"] is None
    with pytest.warns(sp.SaddlepathWarning, match="a VAR with 2 lags needs 9"):
        assert np.isnan(sp.cycle(quarterly(y=walk(6))).var_irf).all()


@pytest.mark.parametrize(
    "options",
    [
        ["--periods", 0],
        ["--periods", 10**9],
        ["--var-lags", 30],
        ["--lags", -1],
        ["--lags", 99],
        ["--draws", -1],
        ["--seed", -1],
        ["--lambda", "nan"],
        ["--filter", "bk", "--band", "wide"],
        ["--filter", "bk", "--from", 2012],
        ["--output", "gdp"],
        ["--level", "gdp"],
    ],
)
def test_bad_options(cli, options):
    run = cli("cycle", "brazil", *options)
    assert (run.code, run.out) == (2, "")


@pytest.mark.parametrize("ending", ["csv", "md", "tex"])
def test_tables_are_exported(cli, tmp_path, ending):
    path = tmp_path / f"facts.{ending}"
    assert cli("cycle", "us", "--filter", "hamilton", "--draws", 10, "--out", path).code == 0
    assert "relative" in path.read_text(encoding="utf-8")


def test_the_solow_residual_recovers_the_shock():
    z = lfilter([1], [1, -0.8], np.random.default_rng(2).normal(0, 0.01, 1000))
    k, n = walk(1001, 3), walk(1000, 4)
    y = np.exp(z + 0.002 * np.arange(1000)) * k[:-1] ** 0.4 * n**0.6
    found = sp.solow_residual(quarterly(y=y, k=k[1:], n=n), theta=0.4)
    assert found.z == pytest.approx(tsa.detrend(z[1:]), abs=1e-9)
    fit = tsa.AutoReg(found.z, 1, trend="n").fit()
    assert found.rho == pytest.approx(fit.params[0])
    assert (found.rho, found.sigma) == pytest.approx((0.8, 0.01), rel=0.05)
    early = sp.solow_residual(quarterly(y=y, k=k[:-1], n=n), theta=0.4, lag_capital=False)
    assert early.residual[1:] == pytest.approx(found.residual)


def test_the_solow_command_says_what_is_missing(cli):
    assert "--series k=NAME" in cli("solow", "us", "--theta", 0.36).err
    assert cli("solow", "brazil", "--theta", 35).code == 2
    assert cli("solow", "brazil", "--theta", 0.35, "--json").json["n_obs"] == 67


def test_a_rate_in_percent_among_logs_is_noticed():
    with pytest.warns(sp.SaddlepathWarning, match="'share' .* divide it by 100"):
        sp.cycle("us", series="y,share=100*c/y", log="y", draws=0)
