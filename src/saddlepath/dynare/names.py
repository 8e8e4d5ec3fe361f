"""Names that Dynare accepts: plain letters, and no word of its own or of MATLAB's."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from saddlepath.dynare.keywords import KEYWORDS, words
from saddlepath.dynare.syntax import FUNCTIONS

# Found by trying names in Dynare 5.3, which ignores case here. Left out are the options that
# nobody would choose for a name, such as mh_nblocks.
_DYNARE = words(
    """adl advanced aoa block bounds burnin bytecode calibration chain coeff coefficients colormap
    compiler conditional constant constants corr cubature cutoff datafile dates default deflator
    diagonal diff dirichlet dirname discount doubling drop duration end equation equations
    exclusion expectation expression file filename first_obs fixed_point flip freq function generic
    gmm graph growth growth_factor hessian horizon hp_filter hybrid incidence inf infile init
    init_state initial_year final_year instruments interactive interval irf jscale lag laplace
    last_obs linear log_deflator logdata loglinear lyapunov maxit mean median mfs mode monthly
    montecarlo name nan nargs nlags nobs nsam nstates nstd optim optimal options order outfile
    overwrite period planner_discount prefilter presample print prior_mean prior_variance priors
    pruning qoq quarterly realtime regime regimes replic resampling restriction restrictions rmse
    scales seed series shape shift sigma_e smm smooth smoother specification stab static stderr
    stdev steady_state steadystate stratified structural surprise sylvester systematic targets tex
    time_shift tolf tolx truncate type unconditional values variable variance variances verbose
    vintage weibull yoy ar"""
)
# A parameter becomes a MATLAB variable, in a script that uses these.
_MATLAB = words(
    """break case catch continue do else elseif for global if otherwise parfor persistent return
    switch try until while disp exist eye false filesep isempty mkdir ones save sparse toc true
    zeros M_ oo_ options_"""
)


def dynare_names(names: Iterable[str]) -> dict[str, str]:
    """What each name is called in the .mod file: itself, wherever that is allowed."""
    chosen = {name: name for name in names}
    for name in chosen:
        plain = re.sub(r"[^A-Za-z0-9_]", "", unicodedata.normalize("NFKD", name))[:60]
        plain = plain if plain[:1].isalpha() else f"x{plain}"
        if plain != name or _reserved(name):
            while plain in chosen.values() or _reserved(plain):
                plain += "_"
            chosen[name] = plain
    return chosen


def _reserved(name: str) -> bool:
    return name in _MATLAB or any(name.lower() in group for group in (_DYNARE, KEYWORDS, FUNCTIONS))
