"""The options of stoch_simul, as the defaults of saddlepath's commands."""

from __future__ import annotations

from typing import Any

from saddlepath.dynare.declarations import VARIABLE, entries
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.workspace import Workspace, known
from saddlepath.errors import warn
from saddlepath.expressions.graph import ONE
from saddlepath.interface import option
from saddlepath.text import Text


# What Dynare would show differently, and how to ask for it here.
def _unused() -> dict[str, str]:
    """The options that are ignored, each with what is done instead."""
    return {
        "bandpass_filter": Text(
            "moments has {filter_option}", filter_option=option("--filter", "bk")
        ),
        "one_sided_hp_filter": Text("the HP filter here is two-sided"),
        "relative_irf": Text("responses are to one standard deviation"),
        "qz_criterium": Text("roots up to 1 + 1e-6 count as stable"),
    }


def keep_options(command: Statement, workspace: Workspace) -> None:
    """As in Dynare, an option holds for later commands too, until one of them changes it."""
    for key, given in command.head.options()[0].items():
        if key in ("irf", "hp_filter", "loglinear"):
            workspace.scalars[f"options_.{key}"] = workspace.work_out(given) if given.text else ONE


def read_defaults(command: Statement, workspace: Workspace, linear: bool) -> dict[str, Any]:
    options, listed = command.head.options()
    keep_options(command, workspace)

    def number(key: str, default: float, whole: bool = True) -> float:
        """From the command, or else from an earlier line such as options_.irf = 20."""
        given = workspace.scalars.get(f"options_.{key}")
        if key == "order":
            # The preprocessor always writes the order.
            given = workspace.work_out(options[key]) if key in options else None
        value = default if given is None else workspace.number(known(given))
        if value < (key == "order") or (whole and value % 1):
            wanted = "a whole number" if whole else "a number"
            raise command.whole.error(
                f"{key} is {value:g}.", key, remedy=f"Give {wanted} above zero."
            )
        return value

    if "partial_information" in options:
        raise command.whole.error(
            "partial information is not supported.",
            "partial_information",
            remedy="Remove this option.",
        )
    for key in (reasons := _unused()).keys() & options.keys():
        warn(
            Text("the option {key} is not used: {reason}.", key=key, reason=reasons[key]),
            command.whole.place,
        )
    order = 1 if linear else int(number("order", 2))
    if order > 2:
        warn(
            Text("the file asks for order {order}. The highest here is 2.", order=order),
            command.whole.place,
        )
    shown = [name for name, _, _ in entries(listed)]
    for name in shown:
        workspace.names.require(name, listed, VARIABLE)
    found = {
        "order": min(order, 2),
        "periods": int(number("irf", 0)),
        "hp_lambda": number("hp_filter", 0, whole=False),
        "shown": tuple(dict.fromkeys(shown)),
    }
    return {key: value for key, value in found.items() if value} | {
        "levels": not number("loglinear", 0)
    }
