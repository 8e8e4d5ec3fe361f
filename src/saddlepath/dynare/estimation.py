"""A .mod file as Dynare estimates it: at its first `estimation`, and from its starting values."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from saddlepath.dynare.estimation_blocks import FOR_ESTIMATION
from saddlepath.errors import InputError, Place, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import symbols
from saddlepath.model.model import Model, restore
from saddlepath.model.shock_parameters import shock_parameters
from saddlepath.results.wording import listed
from saddlepath.text import Text


def read_for_estimation(model: Model) -> Model:
    """The file as it stands at its first `estimation`, with the user's changes."""
    origin = model.economy.origin
    text = FOR_ESTIMATION + origin.text.removeprefix(FOR_ESTIMATION)
    return replace(restore(origin.read, model.to_record() | {"text": text}), folder=model.folder)


def for_estimation(model: Model, estimating: bool) -> Model:
    """A file with no `estimation` keeps its calibration, unless the caller is `estimating`."""
    origin, record = model.economy.origin, model.to_record()
    if origin.text.startswith(FOR_ESTIMATION):
        return model
    model = read_for_estimation(model)
    setup = model.economy.estimation
    if not estimating and setup.options.get("command") != "estimation":
        return model
    if (extra := Path(model.folder, f"{Path(origin.file).stem}_prior_restrictions.m")).is_file():
        warn(
            Text("these restrictions on the prior are not applied."),
            Place(extra.name),
            remedy=Text("Check that the estimate meets them."),
        )
    starts = {name: row.start for name, row in setup.estimated.items() if row.start is not None}
    if setup.options.get("mode_file"):
        starts |= _saved_mode(model)
    changes = _computed_once(model) | starts
    return model.with_parameters(**{n: x for n, x in changes.items() if n not in record["set"]})


def _computed_once(model: Model) -> dict[str, float]:
    """What the file computes from estimated parameters, and Dynare then leaves as it is."""
    setup, sizes = model.economy.estimation, shock_parameters(model.economy)
    held = {
        name: float(evaluate(body, model.parameters))
        for name, body in {**sizes, **model.definitions}.items()
        if (name in setup.computed_once or name in sizes) and name not in setup.estimated
        if any(s.name in setup.estimated for s in symbols(body))
    }
    if held:
        warn(
            Text(
                "as in Dynare, these keep their first values while the parameters in their "
                "formulas are estimated: {names}.",
                names=listed(held),
            ),
            model.economy.place("estimate"),
            remedy=Text("To make one follow, write it in the model block, after #."),
        )
    return held


def _saved_mode(model: Model) -> dict[str, float]:
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    economy, setup = model.economy, model.economy.estimation
    path = Path(model.folder, setup.options["mode_file"].removesuffix(".mat") + ".mat")

    def rank(name: str) -> int:
        """Dynare's order: the sizes of shocks and of errors, their correlations, and the rest."""
        owner, *keys = name.split(".")
        return 2 * (len(keys) - 1) + (owner not in economy.shocks) if keys else 4

    names = sorted(setup.estimated, key=rank)
    try:
        saved = loadmat(str(path), squeeze_me=False)
        values = saved["xparam1"].ravel().astype(float).tolist()
        labels = [
            str(label.item()) for label in saved.get("parameter_names", saved["xparam1"][:0]).flat
        ]
        if not labels:
            return dict(zip(names, values, strict=True))
        by_label = {_label(label): x for label, x in zip(labels, values, strict=True)}
        return {name: by_label[_label(name)] for name in names}
    except (OSError, LookupError, ValueError, TypeError, NotImplementedError, MatReadError):
        fault = Text(
            "the mode_file {file} is missing, or lacks a value for an estimated parameter.",
            file=path.name,
        )
    if setup.options.get("mode_compute") == "0":
        remedy = "Put it beside the model, or remove mode_file and mode_compute."
        raise InputError(fault, economy.place("estimation"), remedy=remedy)
    warn(fault, economy.place("estimation"), remedy=Text("The file's starting values are used."))
    return {}


def _label(name: str) -> frozenset[str]:
    """The same for `e.sigma` and Dynare's `e`, and for `a.correlation.b` and `corr a, b`."""
    parts = name.removeprefix("SE_").removeprefix("corr ").removesuffix(".sigma")
    return frozenset(parts.replace(".correlation.", " ").replace(",", " ").split())
