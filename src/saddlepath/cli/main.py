"""The entry point: finds the commands, and turns errors into messages and exit codes."""

from __future__ import annotations

import codecs
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from saddlepath.cli import commands
from saddlepath.cli.spelling import spell_out
from saddlepath.errors import SaddlepathError, SaddlepathWarning
from saddlepath.interface import command_line


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"saddlepath {version('saddlepath')}")
        raise typer.Exit


def _about(
    version: bool = typer.Option(False, "--version", callback=_version, help="Print the version."),
) -> None:
    """Recursive macroeconomics: write the problem once, solve it, set it beside the data.

    MODEL is a .toml file, a Dynare .mod file or the name of a shipped example.
    Exit codes: 0 done, 2 bad input, 3 no trustworthy solution.
    """


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_about)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    # Building the parsers of commands that are only listed would slow the start.
    for name in [name for name in names if name in arguments[:1]] or names:
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        app.command(name, help=command.__doc__)(command if name in arguments else lambda: None)
    return app


def main(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    said: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(), command_line():
        warnings.simplefilter("always", SaddlepathWarning)
        warnings.showwarning = show
        try:
            _application(arguments)(list(arguments), prog_name="saddlepath")
        except SystemExit as stop:
            return int(stop.code or 0)
        except SaddlepathError as error:
            print(error if error.place else f"error: {error}", file=sys.stderr)
            return error.exit_code
        except MemoryError:
            print("error: out of memory. Use fewer points or periods.", file=sys.stderr)
            return 3
        except KeyboardInterrupt:
            return 130
    return 0


def run() -> None:
    codecs.register_error("spell_out", spell_out)
    for stream in (sys.stdout, sys.stderr):
        # On Windows, a pipe or an old console has no Greek letters.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spell_out")
    try:
        code = main(sys.argv[1:])
        sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print(f"error: cannot read or write: {error.strerror or error}.", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 2
    sys.exit(code)
