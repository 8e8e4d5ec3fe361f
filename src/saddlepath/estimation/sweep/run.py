"""`sweep` and `load_sweep`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.checks import check_kind
from saddlepath.errors import InputError, Place, warn
from saddlepath.estimation.sweep.engine import check_engine, engine
from saddlepath.estimation.sweep.file_format import choose_another_file, fingerprint, parse
from saddlepath.estimation.sweep.job import TIME_LIMIT, Job, Point
from saddlepath.estimation.sweep.journal import MAX_BYTES, open_journal
from saddlepath.estimation.sweep.measure import Request
from saddlepath.estimation.sweep.parameters import finite
from saddlepath.estimation.sweep.points import points_of
from saddlepath.estimation.sweep.result import Sweep
from saddlepath.estimation.sweep.rows import Row
from saddlepath.files import read_bytes
from saddlepath.interface import option, option_name
from saddlepath.model import Model
from saddlepath.progress import progress

MAX_NUMBERS = 20_000_000
# Files that can only be written whole.
_WHOLE = (".json", ".jsonl", ".md", ".tex")


def sweep(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    method: str | None = None,
    filter: str | None = None,
    smoothing: float | None = None,
    band: tuple[float, float] | None = None,
    output: str | None = None,
    lags: int = 1,
    length: int | None = None,
    replications: int | None = None,
    seed: int = 0,
    start: Mapping[str, float] | None = None,
    levels: bool | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    time_limit: float = TIME_LIMIT,
) -> Sweep:
    """Compute steady states and moments at many values of the parameters.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    vary : dict, optional
        Each parameter's values, as a list or as "0.5:0.9:5" (first, last, count). Every
        combination is a point, and the last parameter varies fastest.
    points : path, DataFrame or list of dict, optional
        A table of points, with a column for each parameter.
    method, start, levels : optional
        How each point is solved, as in `moments`.
    filter, smoothing, band, output, lags, length, replications, seed : optional
        As in `moments`.
    workers : int, optional
        How many worker processes to start. It needs Dask.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead.
    out : path, optional
        A .csv file that keeps the rows as they arrive. The same call continues from it.
    time_limit : float
        The seconds after which a point is given up.

    Returns
    -------
    Sweep
        `found["std.y"]` is a column, with an entry for each point. `errors` says why points
        failed, and `to_frame()` gives the whole table.

    Examples
    --------
    >>> import saddlepath as sp
    >>> found = sp.sweep(sp.load("hansen"), {"z.sigma": [0.005, 0.01]})
    >>> found["std.y"].round(3)
    array([0.013, 0.025])
    """
    check_kind(model, Model, "sweep")
    varied, values = points_of(model, vary, points)
    request = Request(
        method=method,
        filter=filter,
        smoothing=smoothing,
        band=band,
        output=output or "",
        lags=lags,
        length=length,
        replications=replications,
        seed=seed,
        start={
            name: finite(level, option_name("--from")) for name, level in dict(start or {}).items()
        },
        levels=levels,
    )
    job = Job.of(model, varied, request, len(values), time_limit)
    if (numbers := len(values) * len(job.layout.keys)) > MAX_NUMBERS:
        raise InputError(
            f"that makes {numbers:,} numbers, over the limit of {MAX_NUMBERS:,}.",
            remedy=f"Use fewer points or {option('--lags')}, or split the sweep.",
        )
    check_engine(workers, scheduler)

    def compute(wanted: Sequence[Point], keep: Callable[[Row], None]) -> None:
        with (
            engine(job, workers, scheduler, len(wanted)) as evaluate,
            progress("Sweeping") as report,
            closing(evaluate(wanted)) as rows,
        ):
            for count, row in enumerate(rows, len(values) - len(wanted) + 1):
                keep(row)
                report(count / len(values))

    if out is None:
        rows: list[Row] = []
        compute(list(enumerate(values.tolist(), 1)), rows.append)
        found = Sweep(job.layout, sorted(rows, key=lambda row: row.point))
    else:
        found = _saving(job, values, Path(out), compute)
    _summarise(found._rows)
    return found


def _saving(job: Job, values: np.ndarray, out: Path, compute: Callable[..., None]) -> Sweep:
    path = _rows_file(out)
    with open_journal(path, job.layout, fingerprint(job, values)) as journal:
        wanted = [point for point in enumerate(values.tolist(), 1) if point[0] not in journal.rows]

        def tell(what: str) -> None:
            if journal.rows:
                print(
                    f"{path} holds {len(journal.rows):,} of {len(values):,} rows. {what}",
                    file=sys.stderr,
                )

        tell("Going on from there." if wanted else "There is nothing left to compute.")
        try:
            compute(wanted, journal.add)
        except KeyboardInterrupt:
            tell("Run the same sweep again to go on.")
            raise
        journal.finish()
    found = Sweep(job.layout, [journal.rows[point] for point in sorted(journal.rows)])
    if path != out:
        found.save(out)
    return found


def _rows_file(out: Path) -> Path:
    """Where the rows go as they arrive."""
    if out.suffix.lower() == ".csv":
        return out
    place = Place(str(out))
    if out.suffix.lower() not in _WHOLE:
        raise InputError(f"end the name in .csv, or else in {', '.join(_WHOLE)}.", place)
    rows = out.with_name(f"{out.name}.csv")
    if os.path.exists(out) and os.path.getsize(out) and not os.path.exists(rows):
        raise InputError(
            f"there is a file here, and no sweep in {rows.name}.",
            place,
            remedy=choose_another_file(),
        )
    return rows


def _summarise(rows: Sequence[Row]) -> None:
    """One warning for the errors and one for the warnings, however many rows have them."""
    failed = [row for row in rows if row.error]
    warned = [row for row in rows if row.warnings]
    if failed:
        first = f"At point {failed[0].point}: {failed[0].error}"
        warn(f"no solution at {len(failed):,} of {len(rows):,} points. {first}")
    if warned:
        first = f"At point {warned[0].point}: {warned[0].warnings[0]}"
        warn(f"warnings at {len(warned):,} of {len(rows):,} points, kept in their rows. {first}")


def load_sweep(path: str | os.PathLike[str]) -> Sweep:
    """Open the rows that `sweep` has saved, even while it runs or after an interruption.

    Parameters
    ----------
    path : str or path
        The file that was given as `out`.

    Returns
    -------
    Sweep
        The rows that are finished. There is a warning if some are not.

    Examples
    --------
    >>> import os, tempfile
    >>> import saddlepath as sp
    >>> path = os.path.join(tempfile.mkdtemp(), "rows.csv")
    >>> _ = sp.sweep(sp.load("hansen"), {"psi": [0.8, 0.9]}, out=path)
    >>> sp.load_sweep(path)["psi"]
    array([0.8, 0.9])
    """
    file = Path(path)
    file = file.with_name(f"{file.name}.csv") if file.suffix.lower() in _WHOLE else file
    saved = parse(read_bytes(file, MAX_BYTES), str(file))
    if saved.layout is None:
        raise InputError("this sweep has no rows yet.", Place(str(file)), remedy="Run it again.")
    if len(saved.rows) < saved.layout.points:
        warn(
            f"the sweep is unfinished, with {len(saved.rows):,} of {saved.layout.points:,} rows.",
            Place(str(file)),
            remedy="Run it again to finish it.",
        )
    return Sweep(saved.layout, [saved.rows[point] for point in sorted(saved.rows)])
