"""What changes do to a model: they date parameters, move shocks, and move the steady state."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, SolutionError, quietly, warn
from saddlepath.expressions.graph import ZERO, num, sym, symbols
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.discretion import with_policy_slopes
from saddlepath.model.shocks import Autoregression
from saddlepath.numerics.markov import AR1
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.transition.changes import Change, Experiment
from saddlepath.solvers.transition.search import Outlook
from saddlepath.solvers.transition.start import Start


@lru_cache(maxsize=16)
def _with_dates(economy: Economy, moving: tuple[str, ...]) -> Economy:
    """Each of these parameters becomes a shock, so the conditions date it as they date a price."""
    dated = {name: Autoregression(name=name, sigma=ZERO, mean=sym(name)) for name in moving}
    return replace(economy, shocks={**economy.shocks, **dated}) if moving else economy


class Scenario:
    """An experiment on a model whose parameters are `before` without it."""

    def __init__(self, experiment: Experiment, model: Model, before: Mapping[str, float]) -> None:
        """`model` is the experiment's, with the slopes of its policy if it needs them."""
        self._before, self._shocks, economy = before, model.economy.shocks, model.economy
        self._changed = experiment.parameters(before, experiment.last_event)
        roots = [*economy.expressions, *map(economy.expand, economy.defines.values())]
        roots += [*economy.occasional.versions.values()]
        roots += [x.residual for x in economy.occasional.bounds.values()]
        roots += [x.residual for pair in economy.occasional.regimes.values() for x in pair if x]
        used = {s.name for s in symbols(*roots, inside=True)}
        self.moving = tuple(name for name in self._changed if name in used)
        self._refuse_other_forms(experiment, economy)
        self.economy = _with_dates(economy, self.moving)
        for change in experiment.changes:
            if change.name not in economy.shocks and not self._matters(experiment, change):
                warn(f"{change} has no effect on a path with no risk.")

    def _matters(self, experiment: Experiment, change: Change) -> bool:
        alone = replace(experiment, changes=(change,))
        paths = alone.parameters(self._before, alone.last_event)
        old, new = (self._laws(paths, t) for t in (None, change.first - 1))
        return old != new or any(name in self.moving for name in paths)

    def _refuse_other_forms(self, experiment: Experiment, economy: Economy) -> None:
        """Some parameters decide the form of the conditions, which is one for all periods."""
        model, names = experiment.model, set(self._changed)
        fixed = symbols(*economy.zeros, *filter(None, [economy.horizon]))
        reasons = {s.name: "it sets the horizon, or a formula is at its limit in it" for s in fixed}
        for t in {change.first - 1 for change in experiment.changes} if names else ():
            values = {x: float(path[t]) for x, path in self._changed.items()}
            other = with_policy_slopes(model.with_parameters(**values)).economy
            for s in symbols(*other.zeros):
                reasons[s.name] = "a formula is at its limit at the new value"
            old, new = economy.policy_slopes or {}, other.policy_slopes or {}
            if any(abs(old.get(x, 0) - new.get(x, 0)) > 1e-10 for x in {*old, *new}):
                reasons |= dict.fromkeys(
                    names, "it moves the slopes of a policy with no commitment"
                )
        # diff(…) was worked out when the file was read, with no dates on parameters.
        for define in economy.defines_using(names):
            if re.search(rf"diff\([^,]*\b{re.escape(define)}\s*\(", economy.origin.text):
                inside = symbols(economy.expand(sym(define)))
                reason = (
                    f"diff(…) has {define} at another date. Define the derivative, and date that"
                )
                reasons |= {s.name: reason for s in inside}
        if name := next((name for name in self._changed if name in reasons), None):
            raise InputError(
                f"{name} cannot change along a path, since {reasons[name]}.",
                economy.place(f"parameters.{name}"),
                remedy="Or set the new value for all periods, and start from the old steady state.",
            )

    def _laws(self, paths: Mapping[str, np.ndarray], t: int | None) -> dict[str, AR1]:
        now = {**self._before, **({} if t is None else {x: p[t] for x, p in paths.items()})}
        laws = {name: shock.ar1(now) for name, shock in self._shocks.items()}
        return {name: AR1(law.mean, law.rho, 0.0) for name, law in laws.items()}

    def outlook(self, stage: Experiment, start: Start, first: int, now: int) -> Outlook:
        """As it is seen in the period `now`, on a path that began from `start` in `first`."""
        last = max(stage.last_event, now)
        parameters, pushes = stage.parameters(self._before, last), stage.innovations(last)
        paths = {x: parameters.get(x, np.full(last, self._before[x])) for x in self.moving}
        paths |= {name: np.zeros(last) for name in self._shocks}
        laws, dates = (
            self._laws({}, None),
            {t for c in stage.changes for t in (c.first, c.last + 1)},
        )
        levels = {name: law.mean for name, law in laws.items()}
        for t in range(first - 1, last):
            laws = self._laws(parameters, t) if t + 1 in dates else laws
            for name, law in laws.items():
                level = law.mean + law.rho * (levels[name] - law.mean)
                level = start.get(sym(name), level) if t == first - 1 else level
                levels[name] = paths[name][t] = level + (pushes[name][t] if name in pushes else 0)
        for name, path in pushes.items():
            law = laws[name]
            if path[-1] and law.rho == 1:
                raise SolutionError(
                    f"there is no steady state after the changes: {name} is a random walk, and an "
                    "innovation in every period moves it for ever.",
                    remedy="Give the change a last period.",
                )
            mean = levels[name] if law.rho == 1 else law.mean + path[-1] / (1 - law.rho)
            laws[name] = AR1(mean, law.rho, 0.0)
        laws |= {name: AR1(paths[name][-1], 0.0, 0.0) for name in self.moving}
        return Outlook(self.economy, {x: path[now - 1 :] for x, path in paths.items()}, laws)

    def final(self, stage: Experiment) -> dict[str, float]:
        """The parameters after the last change."""
        paths = stage.parameters(self._before, stage.last_event)
        return {**self._before, **{name: float(path[-1]) for name, path in paths.items()}}


def resting_model(
    economy: Economy, parameters: Mapping[str, float], levels: Mapping[str, float]
) -> Model:
    """With these parameters, the shocks' means at `levels`, and the other levels as guesses."""
    numbers = tuple(parameters.items()), tuple(levels.items())
    return _resting_model(economy, *numbers)


@lru_cache(maxsize=16)
def _resting_model(economy: Economy, *numbers: tuple[tuple[str, float], ...]) -> Model:
    parameters, levels = ({x: num(level) for x, level in part} for part in numbers)
    shocks = {z: Autoregression(name=z, sigma=ZERO, mean=levels[z]) for z in economy.shocks}
    guesses = {x: levels[x] for x in economy.endogenous if x in levels}
    return Model(
        replace(
            economy,
            parameters=parameters,
            targets={},
            shocks=shocks,
            guesses=guesses,
            steady_block=(),
            steady_file=None,
            simple_rule=None,
        )
    )


def steady_after(model: Model, remedy: str) -> SteadyState:
    try:
        with quietly():
            return steady_state(model)
    except SaddlepathError as error:
        raise SolutionError(
            f"there is no steady state after the changes: {error.cause}",
            error.place,
            remedy=remedy or "Try a smaller change, or give it a last period.",
        ) from None
