"""The entry point: runs a command, and turns errors into messages and exit codes."""

from __future__ import annotations

import codecs
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from saddlepath.cli.application import application
from saddlepath.cli.spelling import spell_out
from saddlepath.errors import SaddlepathError, SaddlepathWarning
from saddlepath.interface import command_line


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
            with application.make_context("saddlepath", list(arguments)) as context:
                application.invoke(context)
        except click.exceptions.Exit as stop:
            return stop.exit_code
        except click.ClickException as error:
            error.show()
            return error.exit_code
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
