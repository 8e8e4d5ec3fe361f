"""The output options that every command shares, and the printing of a result."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from saddlepath.cli.signatures import Option
from saddlepath.errors import InputError, Place

if TYPE_CHECKING:
    from saddlepath.results import Result


def _ending_in(*endings: str) -> Callable[[Path], None]:
    """Checks a file's name before the work, so that a mistake in it wastes no time."""

    def check(path: Path) -> None:
        if path.suffix.lower() not in endings:
            options = f"{', '.join(endings[:-1])} or {endings[-1]}"
            raise InputError(f"end the name in {options}.", Place(str(path)))
        if not path.parent.is_dir():
            raise InputError(
                "its folder does not exist.", Place(str(path)), remedy="Make it first."
            )

    return check


_TABLES = (".csv", ".md", ".tex", ".json")
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of tables.")]
Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FILE",
        check=_ending_in(*_TABLES),
        help="Also write the result: .csv, .md, .tex or .json.",
    ),
]
SolutionOut = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FILE",
        check=_ending_in(*_TABLES, ".npz"),
        help="Also write .csv, or .npz to load it again.",
    ),
]
Plot = Annotated[
    Path | None,
    Option(
        "--plot",
        metavar="FILE",
        check=_ending_in(".png", ".svg", ".pdf"),
        help="Draw the result: .png, .svg or .pdf.",
    ),
]


def emit(
    result: Result,
    as_json: bool,
    out: Path | None = None,
    plot: Path | None = None,
    *,
    shown: Result | None = None,
    text: str | None = None,
) -> None:
    """Prints the result, or in its place `shown` or else the `text`; and then writes the files."""
    shown = shown or result
    # Printing comes first, so that a file that cannot be written loses no long solve.
    print(json.dumps(shown.to_dict(), allow_nan=False) if as_json else text or shown)
    if out is not None:
        result.save(out)
        print(f"Wrote {out}", file=sys.stderr)
    if plot is not None:
        from saddlepath.output.figures import save_plot

        save_plot(result, plot)
        print(f"Wrote {plot}", file=sys.stderr)
