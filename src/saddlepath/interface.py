"""How a message names an option: as a flag on the command line, and as a keyword in Python.

Call these functions while a message is made, and never when a module is imported.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_command_line = ContextVar("command_line", default=False)
# Any other flag has its own name as its keyword, with _ for -.
_KEYWORDS = {
    "--from": "start",
    "--to": "end",
    "--lambda": "smoothing",
    "--target": "targets",
    "--weight": "weights",
    "-D": "macros",
}
# Flags for which Python has something else than a keyword with the same value.
_PHRASES = {
    "--set": "with_parameters(…)",
    "--json": "to_dict()",
    "--levels": "levels=True",
    "--no-log": "log=False",
    "--common-span": "common_span=True",
}


def on_command_line() -> bool:
    return _command_line.get()


@contextmanager
def command_line(active: bool = True) -> Iterator[None]:
    """Messages made in this block are for a user of the command line, if `active`."""
    token = _command_line.set(active)
    try:
        yield
    finally:
        _command_line.reset(token)


def spelled(command: str, python: str) -> str:
    """The one of the two that the user would type."""
    return command if on_command_line() else python


def option_name(flag: str) -> str:
    """`--from` or `start`."""
    return spelled(flag, _KEYWORDS.get(flag) or flag.removeprefix("--").replace("-", "_"))


def option(flag: str, value: str | int | None = None) -> str:
    """`--from` or `start=`; and with a value, `--method vfi` or `method="vfi"`."""
    if value is None:
        return spelled(flag, _PHRASES.get(flag) or f"{option_name(flag)}=")
    written = f'"{value}"' if isinstance(value, str) else value
    return spelled(f"{flag} {value}", f"{option_name(flag)}={written}")
