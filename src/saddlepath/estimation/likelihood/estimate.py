"""`estimate`: finds the mode, and then samples from the posterior."""

from __future__ import annotations

import hashlib
import json
import math
import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from saddlepath.checks import check_count, check_seed
from saddlepath.errors import InputError, Place, quietly, warn
from saddlepath.estimation.likelihood import sampling
from saddlepath.estimation.likelihood.density import Likelihood, likelihood
from saddlepath.estimation.likelihood.measurement import Measurement
from saddlepath.estimation.likelihood.mode import summarized_mode
from saddlepath.estimation.likelihood.result import Estimate
from saddlepath.estimation.sweep.engine import check_engine
from saddlepath.estimation.sweep.environment import one_thread
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.results.wording import listed
from saddlepath.simulation.model_series import check_size
from saddlepath.storage.estimates import estimated_model
from saddlepath.storage.models import from_record
from saddlepath.text import Text

_CHAINS, _SHORTEST_CHAIN = 4, 10


def estimate(
    model: Model,
    *sources: Any,
    iterations: int | None = None,
    presample: int | None = None,
    draws: int = 0,
    chains: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Estimate:
    """Estimate parameters by maximum likelihood, or with priors by their posterior.

    Parameters
    ----------
    model, *sources, presample, **options
        As for `likelihood`.
    iterations : int, optional
        Stops the search early. With 0, the result is for the starting values.
    draws : int
        How many draws from the posterior to keep in all, after a warm-up.
    chains : int, optional
        How many chains share the draws (4).
    seed : int
        The same seed gives the same draws, whatever the workers.
    workers, scheduler : optional
        As for `sweep`. By default, a long run uses all cores if Dask is installed.
    out : path, optional
        Where to save the result. An `.npz` file is also written during sampling, and the same call
        continues from it: after an interruption, or to add draws.

    Returns
    -------
    Estimate
        With `mode`, `std_error`, `log_likelihood`, `log_posterior`, `log_marginal_density`,
        `posterior`, `draws`, `to_arviz()`, and the estimated `model`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> found = sp.estimate(sp.load("brazil_estimated"), "brazil_growth")
    >>> 0.5 < found.mode["z.rho"] < 1
    True
    """
    if iterations is not None:
        check_count(iterations, "--iterations", 0, 10**6)
    check_count(draws, "--draws", 0, 10**8)
    check_seed(seed)
    if not draws and (chains or workers or scheduler):
        raise InputError("chains and workers are for sampling.", remedy=f"Add {option('--draws')}.")
    check_count(chains := _CHAINS if chains is None else chains, "--chains", 1, 256)
    if draws:
        check_count(draws, "--draws", _SHORTEST_CHAIN * chains, 10**8)
    check_engine(workers, scheduler)
    f = likelihood(model, *sources, presample=presample, **options)
    _check_priors(f, draws)
    if iterations is None and f.model.economy.estimation.options.get("mode_compute") == "0":
        iterations = None if model.draws else 0
    run = _fingerprint(f, iterations, chains, seed)
    saved = out if draws and out is not None and Path(out).suffix.lower() == ".npz" else None
    found = _earlier(saved, run) if saved else None
    if found is None:
        with one_thread():
            mode = summarized_mode(f, iterations)
        found = Estimate(f.names, f.data, f.presample, f.lower, f.upper, f.model, mode, iterations)
    # The solver's own warnings were dropped during the search.
    Measurement(f.model_at(found._mode.x))
    if draws:
        so_far, before = found._chains or sampling.new_chains(f, found._mode, chains, seed), found
        so_far = replace(so_far, last=so_far.first + math.ceil(draws / chains))

        def keep(chains: sampling.Chains) -> None:
            if saved:
                replace(before, _chains=chains, _run=run).save(saved)

        so_far = sampling.run_chains(f, found._mode.x, so_far, workers, scheduler, keep)
        found = replace(found, _chains=so_far, _run=run)
    if out is not None:
        found.save(out)
    for message in found.warnings:
        warn(message)
    return found


def load_estimate(path: str | os.PathLike[str]) -> Estimate:
    """Open an estimate that was saved as .npz. `load` opens the same file as a model.

    Parameters
    ----------
    path : str or path
        A file that `estimate` or `Estimate.save` wrote.

    Returns
    -------
    Estimate
        As it was saved, with any draws.

    Examples
    --------
    >>> import os, tempfile
    >>> import saddlepath as sp
    >>> path = os.path.join(tempfile.mkdtemp(), "start.npz")
    >>> sp.estimate(sp.load("brazil_estimated"), "brazil_growth", iterations=0).save(path)
    >>> sp.load_estimate(path).mode["z.rho"]
    0.9
    """
    model = estimated_model(path, from_record)
    assert model.draws
    return Estimate._restored(replace(model, draws=None), model.draws.stored)


def _check_priors(f: Likelihood, draws: int) -> None:
    place = f.model.economy.place("estimate")
    if not f.names:
        dynare = f.model.economy.origin.dialect == "dynare"
        raise InputError(
            "the model names no parameter to estimate.",
            place,
            remedy="Add estimated_params."
            if dynare
            else "Add [estimate], with a line such as psi = { min = 0, max = 1 } for each.",
        )
    check_size(draws * len(f.names))
    flat = [name for name, prior in zip(f.names, f.priors, strict=True) if not prior]
    if draws and len(flat) == len(f.names):
        raise InputError(
            "sampling needs priors, and there are none.",
            place,
            remedy="Give each parameter one, such as a uniform prior.",
        )
    if 0 < len(flat) < len(f.names):
        warn(
            Text("there is no prior for {names}, so a flat one is used.", names=listed(flat)),
            place,
            remedy=Text("The marginal density needs a prior for every parameter."),
        )


def _fingerprint(f: Likelihood, *settings: int | None) -> str:
    numbers = [None if x is None else int(x) for x in (sampling.VERSION, f.presample, *settings)]
    text = json.dumps([f.model.to_record(), numbers], sort_keys=True)
    return hashlib.sha256(text.encode() + f.data.values.tobytes()).hexdigest()


def _earlier(path: str | os.PathLike[str], run: str) -> Estimate | None:
    """What the same run has already saved there."""
    found = None
    with suppress(InputError), quietly():
        found = load_estimate(path)
    if found is None or found._chains is None:
        return None
    if found._run == run:
        print(f"Continuing the run in {os.fspath(path)}.", file=sys.stderr)
        return found
    if not found._chains.finished:
        raise InputError(
            "it holds an unfinished run with another model, data, seed or number of chains.",
            Place(os.fspath(path)),
            remedy="Repeat that run's command, choose another file, or delete this one.",
        )
    return None
