"""Typer reads a command's options from its signature. Here a group of them stands as one."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Command = Callable[..., None]


def with_group(
    command: Command,
    name: str,
    build: Callable[..., Any],
    required: Mapping[str, Any],
    optional: Mapping[str, Any],
) -> Command:
    """Offers the annotated options, and gives the command what `build` makes of them as `name`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        group = {key: arguments.pop(key) for key in (*required, *optional)}
        command(**{name: build(**group)}, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        *(inspect.Parameter(key, keyword, annotation=kind) for key, kind in required.items()),
        *(parameter.replace(kind=keyword) for key, parameter in own.items() if key != name),
        *(inspect.Parameter(x, keyword, default=None, annotation=k) for x, k in optional.items()),
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
