"""The output options that every command shares, and the printing of a result."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from saddlepath.results import Result

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="Also write the result: .csv, .md, .tex or .json."),
]
SolutionOut = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="Also write .csv, or .npz to load it again."),
]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Draw the result: .png, .svg or .pdf."),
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
        from saddlepath.present.figures import save_plot

        save_plot(result, plot)
        print(f"Wrote {plot}", file=sys.stderr)
