"""The [observe] and [estimate] tables of a model file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.evaluate import number
from saddlepath.expressions.graph import ZERO, symbols
from saddlepath.expressions.spelling import canonical
from saddlepath.model.economy import Economy
from saddlepath.model.entries import Entry
from saddlepath.model.observation import EstimatedParameter, EstimationSetup, Observable
from saddlepath.model.scope import Scope
from saddlepath.model.shock_parameters import shock_parameters
from saddlepath.numerics.priors import FAMILIES, Prior, prior_with, uniform

_KEYS = ("prior", "mean", "sd", "min", "max")


def with_estimation(economy: Economy, top: Mapping[str, Entry], scope: Scope) -> Economy:
    if "observe" not in top and "estimate" not in top:
        return economy
    series = top["observe"].children() if "observe" in top else {}
    observables = {name: _observable(entry, scope) for name, entry in series.items()}
    known, estimated = {**economy.parameters, **shock_parameters(economy)}, {}
    for name, entry in _flattened(top["estimate"]) if "estimate" in top else ():
        if name in economy.targets:
            raise entry.error(
                f"{name} is both calibrated and estimated.", remedy="Remove one of the two lines."
            )
        if name not in known:
            raise entry.error(f"there is no parameter '{name}'.", remedy=suggest(name, known))
        if name in estimated:
            raise entry.error(f"'{name}' is given twice, in two spellings.", remedy="Keep one.")
        estimated[name] = _estimated(entry)
    return replace(economy, estimation=EstimationSetup(observables, estimated))


def _observable(entry: Entry, scope: Scope) -> Observable:
    keys = {"value": entry}
    if isinstance(entry.value, Mapping):
        keys = entry.table("value", optional=("error",))
    value = scope.expression(keys["value"])
    if not any(s.name in scope.dated for s in symbols(value)):
        raise entry.error(
            f"{entry.title} names no variable or shock.",
            remedy='Write what the series measures, such as "100*log(y/y(-1))".',
        )
    return Observable(
        value, scope.constant(keys["error"]) if "error" in keys else ZERO, entry.place
    )


def _flattened(table: Entry, prefix: str = "") -> Iterator[tuple[str, Entry]]:
    """TOML reads z.sigma without quotes as a table inside a table."""
    for key, entry in table.children().items():
        inner = entry.value.values() if isinstance(entry.value, Mapping) else ()
        if inner and all(isinstance(item, Mapping) for item in inner):
            yield from _flattened(entry, f"{prefix}{key}.")
        else:
            yield canonical(prefix + key).strip(), entry


def _estimated(entry: Entry) -> EstimatedParameter:
    keys = entry.table(optional=_KEYS)
    given = {key: _number(item) for key, item in keys.items() if key != "prior"}
    low, high = given.get("min", -math.inf), given.get("max", math.inf)
    if not low < high:
        raise entry.error("min is not below max.", remedy="To fix a parameter, remove this line.")
    if "prior" not in keys:
        if given.keys() - {"min", "max"}:
            raise entry.error("mean and sd belong to a prior.", remedy='Add prior = "normal".')
        return EstimatedParameter(None, low, high, entry.place)
    try:
        prior = _prior(keys["prior"].text(FAMILIES), given)
    except InputError as error:
        raise entry.error(error.message) from None
    if not max(low, prior.low) < min(high, prior.high):
        raise entry.error("min and max leave nothing of this prior.", remedy="Widen them.")
    return EstimatedParameter(prior, low, high, entry.place)


def _prior(family: str, given: Mapping[str, float]) -> Prior:
    moments = given.keys() & {"mean", "sd"}
    if len(moments) == 2:
        return prior_with(family, given["mean"], given["sd"])
    if family == "uniform" and not moments and len(given) == 2:
        return uniform(given["min"], given["max"])
    wanted = "min and max" if family == "uniform" else "mean and sd"
    raise InputError(f"this {family} prior needs {wanted}.", remedy="Give both.")


def _number(entry: Entry) -> float:
    if entry.value in (math.inf, -math.inf):
        return entry.value
    if symbols(root := entry.expression()):
        raise entry.error(f"{entry.title} must be a number.", remedy="Use no names here.")
    return number(root, {}, entry.title, entry.place)
