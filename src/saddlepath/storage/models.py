"""Opens a model in any dialect: from its file, or from the record that a saved file holds."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from saddlepath import examples
from saddlepath.errors import InputError, suggest
from saddlepath.files import read_text
from saddlepath.interface import option
from saddlepath.model.economy import Origin
from saddlepath.model.model import Model, model_from, restore
from saddlepath.model.read_economy import read_json, read_toml

MAX_FILE_SIZE = 2**20


def load(
    source: str | os.PathLike[str],
    *,
    macros: Mapping[str, Any] | None = None,
    run: int | None = None,
) -> Model:
    """Open a model.

    Parameters
    ----------
    source : str or path
        A .toml file, a Dynare .mod file, a saved estimate, or the name of a shipped example. A
        saved solution opens with `load_solution`.
    macros : dict, optional
        Values for a .mod file's macro variables.
    run : int, optional
        Picks one of a .mod file's stoch_simul commands and experiments, counted together from
        1.

    Returns
    -------
    Model
        It never changes. Its `with_` methods give changed copies.

    Examples
    --------
    >>> import saddlepath as sp
    >>> sp.load("growth").parameters["beta"]
    0.6
    """
    name = os.fspath(source)
    path = Path(name) if os.path.isfile(name) else examples.models().get(name, Path(name))
    if not os.path.exists(path):
        folder = path.parent
        near = [str(f) for ending in ("*.toml", "*.mod") for f in folder.glob(ending)]
        raise InputError(
            f"there is no file or example '{name}'.",
            remedy=suggest(name, [*examples.models(), *near]),
        )
    if run is not None and (not isinstance(run, Integral) or run < 1):
        raise InputError(f"there is no run {run!r}.", remedy="Give a whole number from 1.")
    if path.suffix.lower() in (".mod", ".dyn"):
        from saddlepath.dynare.reader import preprocess

        model = model_from(preprocess(path, macros or {}, int(run or 0)))
        return replace(model, folder=os.path.abspath(path.parent))
    if run:
        raise InputError("only a .mod file has runs.", remedy=f"Remove {option('--run')}.")
    if macros:
        raise InputError(
            f"macro variables ({option('-D')}) belong to .mod files.",
            remedy=f"For a parameter, use {option('--set')}.",
        )
    if path.suffix.lower() == ".npz":
        from saddlepath.storage.estimates import estimated_model

        return estimated_model(path, from_record)
    return model_from(Origin("toml", path.name, read_text(path, MAX_FILE_SIZE), read_toml))


def from_record(record: Mapping[str, Any]) -> Model:
    """The reverse of `Model.to_record`."""
    if record["dialect"] == "dynare":
        from saddlepath.dynare.reader import read_dynare

        return restore(read_dynare, record)
    return restore(read_json if record["dialect"] == "json" else read_toml, record)
