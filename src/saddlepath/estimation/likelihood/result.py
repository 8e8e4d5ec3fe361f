"""An estimate, as users see it."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Message
from saddlepath.estimation.likelihood.mode import ModeSummary
from saddlepath.estimation.likelihood.observations import Observations
from saddlepath.estimation.likelihood.sampling import Chains
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.numerics.bounds import BoxTransform
from saddlepath.numerics.convergence import effective_size, log_total_mass, r_hat
from saddlepath.numerics.metropolis import Proposal
from saddlepath.numerics.priors import Prior
from saddlepath.results import Result, Table
from saddlepath.results.wording import listed
from saddlepath.storage.estimates import save_estimate, with_estimate
from saddlepath.text import Text

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_WORST_R_HAT, _FEWEST_EFFECTIVE = 1.02, 200
_BAND_DRAWS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Result):
    """`mode`, `std_error`, `posterior` and `draws` are by name. `model` is the estimated model."""

    names: tuple[str, ...]
    data: Observations
    presample: int
    lower: np.ndarray
    upper: np.ndarray
    _model: Model
    _mode: ModeSummary
    # The user's limit on the search, if any.
    _iterations: int | None
    _chains: Chains | None = None
    # What a run must share with this one to continue it.
    _run: str = ""

    _figures = "estimates.of_estimate"

    @property
    def mode(self) -> dict[str, float]:
        return dict(zip(self.names, self._mode.x.tolist(), strict=True))

    @property
    def covariance(self) -> np.ndarray:
        """The inverse of minus the Hessian at the mode, in the order of `names`."""
        return self._mode.covariance.copy()

    @property
    def std_error(self) -> dict[str, float]:
        return dict(zip(self.names, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))

    @property
    def log_likelihood(self) -> float:
        return self._mode.log_likelihood

    @property
    def log_posterior(self) -> float:
        return self._mode.log_posterior

    @property
    def priors(self) -> dict[str, Prior | None]:
        return {name: self._model.economy.estimation.estimated[name].prior for name in self.names}

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        """Each is shaped (chains, draws). There are none unless sampling has finished."""
        if not (chains := self._chains) or not chains.finished:
            return {}
        kept = chains.points[:, chains.first : chains.last]
        return dict(zip(self.names, np.moveaxis(kept, 2, 0), strict=True))

    @cached_property
    def posterior(self) -> dict[str, dict[str, Any]]:
        return {
            name: {
                "mean": float(x.mean()),
                "sd": float(x.std(ddof=1)),
                "quantiles": {f"{q:g}": float(np.quantile(x, q)) for q in QUANTILES},
                "ess": float(effective_size(x)),
                "rhat": r_hat(x),
            }
            for name, x in self.draws.items()
        }

    @cached_property
    def log_marginal_density(self) -> dict[str, float]:
        """By `laplace`, and with draws also by Geweke's modified `harmonic_mean`."""
        found = {"laplace": self._mode.laplace}
        if self.draws:
            box = BoxTransform(self.lower, self.upper, np.ones(len(self.names)))
            values = self._log_posteriors.ravel() + np.log(abs(box.slopes(self._rows))).sum(axis=1)
            proper = all(self.priors.values())
            found["harmonic_mean"] = (
                log_total_mass(box.free(self._rows), values) if proper else math.nan
            )
        return found

    @cached_property
    def model(self) -> Model:
        """At the posterior mean, or else at the mode. Its responses and forecasts have bands."""
        return with_estimate(self._model, self._stored())

    def to_arviz(self) -> Any:
        """The draws, for ArviZ's diagnostics and figures."""
        if not self.draws:
            raise InputError(
                "there are no draws.", remedy=f"Ask for some with {option('--draws')}."
            )
        try:
            import arviz
        except ImportError:
            raise InputError(
                "to_arviz needs ArviZ.", remedy="Install it with: pip install arviz"
            ) from None
        groups = {"posterior": self.draws, "sample_stats": {"lp": self._log_posteriors}}
        # Version 1 takes the groups in one dict.
        old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if old else arviz.from_dict(groups)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `.npz`, which opens as a model; or else the tables or the JSON."""
        if Path(path).suffix.lower() == ".npz":
            save_estimate(self._model, self._stored(), path)
        else:
            super().save(path)

    @property
    def _rows(self) -> np.ndarray:
        return np.column_stack([x.ravel() for x in self.draws.values()])

    @property
    def _log_posteriors(self) -> np.ndarray:
        assert self._chains
        return self._chains.log_posteriors[:, self._chains.first : self._chains.last]

    @cached_property
    def warnings(self) -> list[Message]:
        mode, found = self._mode, []
        if not mode.converged and self._iterations is None:
            found.append(
                Message(
                    Text("the search ended at a point that is not a maximum."),
                    Text("Try other starting values, or estimate fewer parameters."),
                )
            )
        if mode.on_bound and self._iterations != 0:
            cause = Text("the mode is on a bound for {names}.", names=listed(mode.on_bound))
            remedy = Text("These have no standard errors, and the other errors hold them fixed.")
            found.append(Message(cause, remedy))
        if mode.on_edge:
            cause = Text(
                "a small change in {names} leaves the model with no unique stable solution.",
                names=listed(mode.on_edge),
            )
            remedy = Text("These have no standard errors, and the other errors hold them fixed.")
            found.append(Message(cause, remedy))
        if mode.unidentified:
            cause = Text(
                "the data do not identify {names}: some change in them leaves the likelihood as "
                "it is.",
                names=listed(mode.unidentified),
            )
            remedy = Text("Only a prior can decide that change. Fix one, or observe more series.")
            found.append(Message(cause, remedy))
        slow = [
            name
            for name, x in self.posterior.items()
            if not (x["rhat"] <= _WORST_R_HAT and x["ess"] >= _FEWEST_EFFECTIVE)
        ]
        if slow:
            cause = Text(
                "the chains have not converged for {names}: R-hat is up to {rhat:.3f}, and the "
                "effective sample is as small as {ess:.0f}.",
                names=listed(slow),
                rhat=max(x["rhat"] for x in self.posterior.values()),
                ess=min(x["ess"] for x in self.posterior.values()),
            )
            found.append(Message(cause, Text("Do not rely on these draws. Ask for more.")))
        if self.draws and mode.converged and self._log_posteriors.max() > mode.log_posterior + 0.1:
            cause = Text(
                "some draws have a higher density than the mode, which is only a local one."
            )
            found.append(Message(cause, Text("Estimate again, starting from the posterior mean.")))
        return found

    def tables(self) -> list[Table]:
        priors, mode = self.priors, self._mode
        bayesian = any(priors.values())
        point = ("mode" if bayesian else "estimate") if mode.converged else "value"
        described = {n: [p.family, p.mean, p.sd] if p else [None] * 3 for n, p in priors.items()}
        heads = ["prior", "prior mean", "prior s.d."] * bayesian
        rows = [
            [name, *described[name][: len(heads)], self.mode[name], self.std_error[name]]
            for name in self.names
        ]
        title = "posterior mode" if bayesian else "maximum likelihood"
        title = title if mode.converged else "not at a maximum"
        note = f"Data from {self.data.span}."
        note += f" The first {self.presample} periods are left out of the sum." * bool(
            self.presample
        )
        name = self._model.name
        tables = [Table(f"{name}: {title}", ["", *heads, point, "std. error"], rows, note, ".5g")]
        if self.draws:
            chains, steps = self._log_posteriors.shape
            rows = [
                [
                    name,
                    x["mean"],
                    x["sd"],
                    *[*x["quantiles"].values()][::2],
                    round(x["ess"]),
                    x["rhat"],
                ]
                for name, x in self.posterior.items()
            ]
            heads = ["", "mean", "s.d.", "5%", "median", "95%", "effective draws", "R-hat"]
            title = f"Posterior: {chains * steps:,} draws in {chains} chain{'s' * (chains > 1)}"
            tables.append(Table(title, heads, rows, "", ".4g"))
        labels = {"laplace": "Laplace", "harmonic_mean": "modified harmonic mean"}
        fit = [["log likelihood", mode.log_likelihood]]
        if bayesian:
            fit.append(["log posterior", mode.log_posterior])
            densities = self.log_marginal_density.items()
            fit += [[f"log marginal density ({labels[key]})", x] for key, x in densities]
        return [*tables, Table("Fit", ["", ""], fit, "", ".4f")]

    def _document(self) -> dict[str, Any]:
        mode, own = self._mode, ("mode", "std_error", "log_likelihood", "log_posterior")
        document = {
            "model": self._model.name,
            **{key: getattr(self, key) for key in (*own, "log_marginal_density", "presample")},
            **{key: getattr(mode, key) for key in ("converged", "on_bound", "unidentified")},
            "covariance": mode.covariance,
            "first": self.data.periods[0],
            "last": self.data.periods[-1],
            "n_obs": len(self.data.periods),
            "warnings": self.warnings,
        }
        if self.draws:
            shape = self._log_posteriors.shape
            document |= {"posterior": self.posterior, "draws": math.prod(shape), "chains": shape[0]}
        return document

    def _band_draws(self) -> np.ndarray:
        if self.draws:
            rows = self._rows
            return rows[np.linspace(0, len(rows) - 1, min(len(rows), _BAND_DRAWS)).astype(int)]
        roots, vectors = np.linalg.eigh(np.nan_to_num(self._mode.covariance))
        noise = np.random.default_rng(0).standard_normal((20 * _BAND_DRAWS, len(roots)))
        moves = (noise * np.sqrt(roots.clip(0))) @ vectors.T
        rows = self._mode.x + moves * np.isfinite(self._mode.covariance.diagonal())
        inside = ((self.lower <= rows) & (rows <= self.upper)).all(axis=1)
        return rows[inside & roots.any()][:_BAND_DRAWS]

    def _stored(self) -> dict[str, Any]:
        chains = self._chains
        return {
            **{key: getattr(self, key) for key in ("names", "presample", "lower", "upper")},
            "observations": self.data._asdict(),
            "mode": self._mode._asdict(),
            "iterations": self._iterations,
            "point": self._rows.mean(axis=0) if self.draws else self._mode.x,
            "band_draws": self._band_draws(),
            "sampled": bool(self.draws),
            "chains": chains and vars(chains) | {"proposals": [*map(list, chains.proposals)]},
            "run": self._run,
        }

    @staticmethod
    def _restored(model: Model, stored: Mapping[str, Any]) -> Estimate:
        if chains := stored["chains"]:
            chains = Chains(**chains | {"proposals": [Proposal(*x) for x in chains["proposals"]]})
        return Estimate(
            tuple(stored["names"]),
            Observations(**stored["observations"]),
            stored["presample"],
            stored["lower"],
            stored["upper"],
            model,
            ModeSummary(**stored["mode"]),
            stored["iterations"],
            chains,
            stored["run"],
        )
