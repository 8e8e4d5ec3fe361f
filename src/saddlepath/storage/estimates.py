"""A saved estimate: a model with its estimated values. docs/saved-files.md has the format."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from saddlepath.errors import InputError, Place, warn
from saddlepath.model import Model
from saddlepath.model.observation import ParameterDraws
from saddlepath.solvers.archive import write_archive
from saddlepath.storage.archives import is_solution, opened
from saddlepath.text import Text

FORMAT = 1


def with_estimate(model: Model, stored: Mapping[str, Any]) -> Model:
    point = dict(zip(stored["names"], stored["point"].tolist(), strict=True))
    draws = stored["band_draws"].reshape(-1, len(point))
    return replace(
        model.with_parameters(**point),
        draws=ParameterDraws(point, draws, stored["sampled"], stored),
    )


def save_estimate(model: Model, stored: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    write_archive(path, "estimate", {"format": FORMAT, "model": model.to_record(), "data": stored})


def estimated_model(
    path: str | os.PathLike[str], restore: Callable[[Mapping[str, Any]], Model]
) -> Model:
    if is_solution(path):
        raise InputError(
            "this is a saved solution.",
            Place(os.fspath(path)),
            remedy="Open it with load_solution. Its model is the attribute `model` of the result.",
        )
    with opened(path, "estimate", FORMAT, "estimate", "Estimate and save it again.") as header:
        stored = header["data"]
        if stored["chains"] and not stored["sampled"]:
            warn(
                Text("its sampling has not finished, so the mode is used."),
                Place(os.fspath(path)),
                remedy=Text("Repeat the command that made it, to continue."),
            )
        return with_estimate(restore(header["model"]), stored)
