"""Which series of the data stands for which variable of a model, and whether both are in logs."""

from __future__ import annotations

from collections.abc import Sequence

from saddlepath.data.dataset import Dataset
from saddlepath.data.reader.cells import shown
from saddlepath.errors import InputError, Message, warn
from saddlepath.expressions.graph import symbols, walk
from saddlepath.interface import option, spelled
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.text import Text


def calibrated_to(model: Model, data: Dataset) -> Model:
    """Targets with mean(…) take these data, unless they have been given others."""
    try:
        _ = model.data_means
    except InputError:
        return model.with_data(data)
    return model


def matched_variables(data: Dataset, economy: Economy) -> dict[str, str]:
    """The model's variable for each series that has one: the same name, or but for its case."""
    known = [*economy.reported, *economy.shocks]
    matched = {}
    for name in data.names:
        alike = [v for v in known if v.casefold() == name.casefold() and v not in data.names]
        if name in known or len(alike) == 1:
            matched[name] = name if name in known else alike[0]
    left = ", ".join(shown(name, 40) for name in [n for n in data.names if n not in matched][:8])
    if not matched:
        raise InputError(
            f"no series is named as a variable of the model. The data have {left}; the model has "
            f"{', '.join(known[:20])}.",
            remedy=f"Name them, as in {option('--series', 'y=GDP,c=consumption')}.",
        )
    # The shipped sets hold more than most models do; only their output would be missed.
    if left and not (data.shipped and "y" in matched):
        warn(
            Text("the model has no variable for {left}.", left=left),
            remedy=Text(
                "To compare one, name it with {series_option}.", series_option=option("--series")
            ),
        )
    return matched


def written_in_logs(economy: Economy) -> set[str]:
    """Variables that stand alone inside exp(…), or that equal a log(…)."""
    relations = [*economy.equations, *economy.constraints]
    pairs = [(r.left, r.right) for r in relations] + [(r.right, r.left) for r in relations]
    roots = [side for side, _ in pairs] + list(economy.defines.values())
    names = {n.args[0].name for n in walk(roots) if n.op == "exp" and n.args[0].op == "sym"}
    names |= {a.name for a, b in pairs if a.op == "sym" and b.op == "log"}
    names |= {name for name, define in economy.defines.items() if define.op == "log"}
    logged = (n.args[0] for n in walk(roots) if n.op == "log" and n.args[0].op == "sym")
    return names - {symbol.name for symbol in symbols(*logged)}


def doubt_about_logs(guessed: Sequence[str], verb: str) -> str:
    return Message(
        Text(
            "the model seems to write {names} in logs, or as deviations, so they are compared "
            "directly with the logs of the data.",
            names=", ".join(guessed),
        ),
        Text(
            "Confirm that with {in_logs_option}, or {verb} a rate or a balance with {option}.",
            in_logs_option=option("--in-logs"),
            verb=verb,
            option=spelled("--level NAME", "log=[the other series]"),
        ),
    )
