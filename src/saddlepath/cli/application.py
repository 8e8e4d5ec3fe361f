"""The list of commands. Only the one that runs is imported."""

from __future__ import annotations

import importlib
import inspect
import pkgutil

import click

from saddlepath.cli import commands
from saddlepath.cli.signatures import Command, ParsedCommand
from saddlepath.errors import nearest

# How --help groups the commands. One that is not here is listed under "Other".
TASKS = {
    "Write a model": ("examples", "derive", "export"),
    "Solve it": ("steady", "solve", "path"),
    "Check the solution": ("check", "accuracy", "guess"),
    "Study its behaviour": ("irf", "simulate", "moments", "welfare", "sweep"),
    "Study households that differ": ("mpc", "jacobians", "channels"),
    "Describe data": ("data", "cycle", "solow"),
    "Take the model to the data": ("compare", "match", "estimate", "smooth", "forecast"),
    "Present it all": ("report",),
}


def _function(name: str) -> Command:
    return importlib.import_module(f"{commands.__name__}.{name}").command


class _CommandsByTask(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, name: str) -> click.Command:
        if name not in (known := self.list_commands(ctx)):
            ctx.fail(f"No such command {name!r}. {nearest(name, known)}".strip())
        return ParsedCommand(name, _function(name))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        known = self.list_commands(ctx)
        summaries = {
            name: " ".join((inspect.getdoc(_function(name)) or "").split("\n\n")[0].split())
            for name in known
        }
        width = max(map(len, known))
        for task, names in {**TASKS, "Other": known}.items():
            if rows := [(x.ljust(width), summaries.pop(x)) for x in names if x in summaries]:
                with formatter.section(task):
                    formatter.write_dl(rows)


@click.group(
    cls=_CommandsByTask,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(
    package_name="saddlepath", message="saddlepath %(version)s", help="Print the version."
)
def application() -> None:
    """Recursive macroeconomics: write the problem once, solve it, and compare it with the data.

    Most commands take a MODEL: a .toml file, a Dynare .mod file or the name of a shipped example.
    `saddlepath COMMAND --help` lists a command's options.

    Exit codes: 0 done, 2 bad input, 3 no trustworthy solution.
    """
