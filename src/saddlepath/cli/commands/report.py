from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated

from saddlepath.cli import options
from saddlepath.cli.model_options import ModelArgument, takes_model
from saddlepath.cli.output import Json
from saddlepath.cli.signatures import Option
from saddlepath.cli.values import logged, names_of
from saddlepath.errors import InputError, Place


@takes_model
def command(
    source: ModelArgument,
    out: Annotated[
        Path | None, Option(metavar="FILE.html", help="The page: MODEL.html by default.")
    ] = None,
    lang: Annotated[str, Option(metavar="en|pt", help="English or Portuguese.")] = "en",
    method: options.Method = None,
    guess: Annotated[
        str | None, Option(metavar="FORM", help="A form for the value: 'A + B*log(k)'.")
    ] = None,
    output: options.Output = None,
    no_log: options.NoLog = False,
    level: options.Level = None,
    in_logs: options.InLogs = None,
    filter: options.Filter = None,
    smoothing: options.Lambda = None,
    seed: options.Seed = 0,
    as_json: Json = False,
) -> None:
    """The whole study on one HTML page, from the problem to the data."""
    from saddlepath.output.language import Language
    from saddlepath.output.report.build import write
    from saddlepath.output.report.estimation import compared_data
    from saddlepath.output.report.page import recorded
    from saddlepath.output.report.study import Study

    say, path = Language(lang), _checked(out or Path(f"{Path(source.name).stem}.html"))
    with recorded() as earlier:
        opened = source.without_data()
        found = compared_data(opened, *source.files)
    measuring = {
        "output": output,
        "log": found and logged(found, no_log, level),
        "in_logs": names_of(in_logs),
        "filter": filter,
        "smoothing": smoothing,
        "seed": seed,
    }
    report = write(Study(opened, found, method, guess, measuring, *source.files), say, earlier)
    report.save(path)
    if as_json:
        print(json.dumps({"path": str(path.absolute()), **report.to_dict()}, allow_nan=False))
    else:
        print(*report.tables(), f"Report: {path.absolute()}", sep="\n\n")
    for error in report.failures:
        print(error if error.place else f"error: {error}", file=sys.stderr)
    if report.failures:
        print("error: the report is incomplete, and says where.", file=sys.stderr)
        raise SystemExit(max(error.exit_code for error in report.failures))


def _checked(path: Path) -> Path:
    """A slip in the name should cost no solve, and overwrite no model or data."""
    from saddlepath.output.report.result import ENDINGS

    if path.suffix.lower() not in ENDINGS:
        raise InputError("end the report's name in .html.", Place(str(path)))
    if not path.parent.is_dir():
        raise InputError(
            "there is no such folder.", Place(str(path)), remedy="Make it, or choose another."
        )
    return path
