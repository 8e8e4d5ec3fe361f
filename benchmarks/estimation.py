"""Estimation against Dynare: one evaluation of the posterior, and effective draws per second.

All times are CPU times on one core. Dynare's sampler is given the best that it could do: each draw
costs one evaluation, and a perfectly tuned random walk makes 0.331/parameters effective draws of it
(Gelman, Roberts and Gilks 1996). Ours is charged for its search and its warm-up too.
"""

import os
import shutil
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

import numpy as np
from statsmodels.datasets import macrodata
from timing import octave, show

import saddlepath as sp
from saddlepath.estimation.sweep.environment import one_thread

EVALUATE = """
dynare {name} nolog;
x = get_all_parameters(estim_params_, M_); bounds = prior_bounds(bayestopt_, 0);
options_.qz_criterium = 1 - 1e-6;
for run = 1:41
    started = cputime;
    cost = dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, ...
        bounds, oo_);
    times(run) = cputime - started;
end
printf('density %.15g\\nevaluation %.6g\\n', -cost, median(times));
"""


def us_series():
    """Growth per head, inflation and the interest rate from 1984 to 2007, from statsmodels."""
    data = macrodata.load_pandas().data
    growth, inflation = 100 * np.log(data.realgdp / data["pop"]), 400 * np.log(data.cpi)
    data = data.assign(gdp=growth.diff(), inflation=inflation.diff(), rate=data.tbilrate)
    return data.loc[data.year.between(1984, 2007), ["gdp", "inflation", "rate"]]


def evaluation(f):
    times = []
    for i in range(41):
        started = time.process_time()
        f.log_posterior(f.start * (1 + i * 1e-6))
        times.append(time.process_time() - started)
    return median(times)


def in_dynare(name, f, folder):
    dynare = octave(EVALUATE.format(name=name), folder)
    assert abs(f.log_posterior(f.start) / dynare["density"] - 1) < 1e-7, dynare
    return dynare["evaluation"]


def main():
    warnings.simplefilter("ignore", sp.SaddlepathWarning)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder, one_thread():
        for name in ("medium_scale.mod", "nk_us.mod"):
            shutil.copy(Path(__file__).with_name(name), folder)
        us_series().to_csv(Path(folder, "us_nk.csv"), index=False)
        model = sp.load(Path(folder, "medium_scale.mod"))
        data = sp.simulate(model, periods=23_000, seed=1).to_frame().filter(like="obs_")
        data[:230].to_csv(Path(folder, "simulated.csv"), index=False)
        f = sp.likelihood(model)
        theirs, ours = in_dynare("medium_scale", f, folder), evaluation(f)
        show("40 variables, 230 periods: one evaluation of the posterior", 1000 * ours, "ms")
        show("  Dynare", 1000 * theirs, "ms")
        show("  times as fast", theirs / ours, target="at least 10")
        for periods in (2_300, 23_000):
            longer = sp.likelihood(
                model, {name: x[:periods].to_numpy() for name, x in data.items()}
            )
            show(f"  with {periods:,} periods", 1000 * evaluation(longer), "ms")

        model = sp.load(Path(folder, "nk_us.mod"))
        f = sp.likelihood(model)
        theirs = 0.331 / len(f.names) / in_dynare("nk_us", f, folder)
        started = time.process_time()
        found = sp.estimate(model, iterations=1000, draws=10_000)
        ours = min(x["ess"] for x in found.posterior.values()) / (time.process_time() - started)
        show("nk_us: effective draws per second, of the slowest parameter", ours)
        show("  Dynare, at best", theirs)
        show("  times as many", ours / theirs, target="at least 20")


if __name__ == "__main__":
    main()
