"""Which series of the data stands for which variable of a model, and whether both are in logs."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from saddlepath.data.dataset import Dataset
from saddlepath.data.reader.cells import shown
from saddlepath.errors import InputError, Message, suggest, warn
from saddlepath.expressions.graph import Expr, symbols, walk
from saddlepath.interface import option, option_name, spelled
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
    pairs = _sides(economy)
    roots = [side for side, _ in pairs] + list(economy.defines.values())
    names = {n.args[0].name for n in walk(roots) if n.op == "exp" and n.args[0].op == "sym"}
    names |= {a.name for a, b in pairs if a.op == "sym" and b.op == "log"}
    names |= {name for name, define in economy.defines.items() if define.op == "log"}
    logged = (n.args[0] for n in walk(roots) if n.op == "log" and n.args[0].op == "sym")
    return names - {symbol.name for symbol in symbols(*logged)}


def written_in_percent(economy: Economy) -> set[str]:
    """Variables that equal 100*log(…) or 100*(a - b), perhaps plus other terms."""

    def percent(node: Expr) -> bool:
        if node.op in ("+", "-", "neg"):
            return any(map(percent, node.args))
        hundred = node.op == "*" and any(a.op == "num" and a.value == 100 for a in node.args)
        return hundred and any(a.op in ("log", "-") for a in node.args)

    bodies = [(a.name, b) for a, b in _sides(economy) if a.op == "sym"]
    return {name for name, body in [*bodies, *economy.defines.items()] if percent(body)}


def _sides(economy: Economy) -> list[tuple[Expr, Expr]]:
    """The two sides of each relation, in both orders."""
    relations = [*economy.equations, *economy.constraints]
    return [(r.left, r.right) for r in relations] + [(r.right, r.left) for r in relations]


def stated_names(
    given: Collection[str] | None, known: Collection[str], flag: str, fault: str
) -> set[str] | None:
    """The variables that --in-logs or --in-percent names. `fault` has {} for an unknown one."""
    names = None if given is None else {given} if isinstance(given, str) else set(given)
    for name in (names or set()) - set(known):
        raise InputError(f"{option_name(flag)}: {fault.format(name)}", remedy=suggest(name, known))
    return names


def doubt_about_percent(guessed: Collection[str]) -> str:
    return Message(
        Text(
            "the model seems to write {names} in percent, 100 times the fractions that logs give, "
            "so the two were put in the same units.",
            names=", ".join(sorted(guessed)),
        ),
        Text(
            "Confirm that with {option}, or refuse it with {none}.",
            option=option("--in-percent"),
            none=spelled("--in-percent none", "in_percent=[]"),
        ),
    )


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
