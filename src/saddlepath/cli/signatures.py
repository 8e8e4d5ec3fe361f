"""A command's options are read from its function's signature, and Click parses them.

def command(periods: Annotated[int, Option(help="How many.")] = 40) -> None: ...
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin

import click

Command = Callable[..., None]


class Option:
    """With no `flags`, the parameter `max_iterations` is --max-iterations.

    A bool is then a pair such as --refine/--no-refine. A list can be repeated. `check` gets the
    value before the command runs, and raises an error if it is wrong.
    """

    def __init__(
        self,
        *flags: str,
        help: str,
        metavar: str | None = None,
        check: Callable[[Any], None] | None = None,
    ) -> None:
        self.flags, self.help, self.metavar, self.check = flags, help, metavar, check


class Argument(NamedTuple):
    """A list takes all the remaining words. An argument with no `help` is not shown."""

    metavar: str
    help: str = ""


class ParsedCommand(click.Command):
    """The Click command that calls a function."""

    def __init__(self, name: str, function: Command) -> None:
        self._function = function
        self._declared = inspect.signature(function, eval_str=True).parameters
        self._marks = {name: get_args(p.annotation)[1] for name, p in self._declared.items()}
        self._shown = {n: x for n, x in self._marks.items() if isinstance(x, Argument) and x.help}
        parameters = list(map(_click_parameter, self._declared.values()))
        super().__init__(name, params=parameters, help=function.__doc__)

    def invoke(self, ctx: click.Context) -> None:
        arguments = {}
        for name, value in ctx.params.items():
            if value == () or ctx.get_parameter_source(name) is click.core.ParameterSource.DEFAULT:
                value = self._declared[name].default
            elif isinstance(mark := self._marks[name], Option) and mark.check:
                mark.check(value)
            arguments[name] = list(value) if isinstance(value, tuple) else value
        self._function(**arguments)

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        optional = {name for name, p in self._declared.items() if p.default is not p.empty}
        words = (f"[{x.metavar}]" if n in optional else x.metavar for n, x in self._shown.items())
        return ["[OPTIONS]", *words]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self._shown:
            with formatter.section("Arguments"):
                formatter.write_dl(list(self._shown.values()))
        super().format_options(ctx, formatter)


def _click_parameter(declared: inspect.Parameter) -> click.Parameter:
    kind, mark = get_args(declared.annotation)
    if get_origin(kind) is UnionType:
        (kind,) = set(get_args(kind)) - {NoneType}
    if many := get_origin(kind) is list:
        (kind,) = get_args(kind)
    required = declared.default is declared.empty
    settings: dict[str, Any] = {"type": kind, "metavar": mark.metavar, "required": required}
    if isinstance(mark, Argument):
        return click.Argument([declared.name], nargs=-1 if many else 1, **settings)
    word = declared.name.replace("_", "-")
    flags = mark.flags or [f"--{word}/--no-{word}" if kind is bool else f"--{word}"]
    if kind is bool:
        # Click 8.2.0 gives a flag no value if it has a type.
        settings |= {"type": None, "is_flag": True}
    if not required and declared.default is not None:
        settings |= {"default": declared.default, "show_default": True}
    return click.Option([declared.name, *flags], multiple=many, help=mark.help, **settings)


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
