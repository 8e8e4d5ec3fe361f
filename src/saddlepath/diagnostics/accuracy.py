"""Every method that applies, side by side: its Euler errors, its time, and what would change it."""

from __future__ import annotations

import time
from collections.abc import Container, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from saddlepath.checks import look_up
from saddlepath.diagnostics.budget import require_affordable
from saddlepath.diagnostics.euler import measured, no_euler_equation
from saddlepath.diagnostics.refinement import MATERIAL, Refinement, refinements
from saddlepath.diagnostics.residuals.result import COLUMNS, EulerErrors
from saddlepath.diagnostics.residuals.samples import Samples, samples_for
from saddlepath.errors import (
    InputError,
    SaddlepathError,
    SolutionError,
    quietly,
    suggest,
)
from saddlepath.model import Model
from saddlepath.progress import progress
from saddlepath.results import Result, Table
from saddlepath.solvers.methods import LOCAL, METHODS, default_method, solve
from saddlepath.solvers.options import Options
from saddlepath.solvers.solution import Solution

# Beside a solve this long, compiling is too little to be worth a second run.
_LONG = 30.0
_KINDS = {"grid": "A finer grid", "tolerance": "A tighter tolerance", "shocks": "A finer chain"}


@dataclass(frozen=True, eq=False)
class MethodRun:
    solution: Solution
    seconds: float
    # The first solve, with any compiling and importing.
    first_seconds: float
    # None if the model has no Euler equation.
    errors: EulerErrors | None

    @property
    def error_bound(self) -> float | None:
        convergence = self.solution.convergence
        return convergence.error_bound if convergence else None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Accuracy(Result):
    """`accuracy["vfi"]` gives that method's Euler errors."""

    model: Model
    runs: Mapping[str, MethodRun]
    # Why each other method is absent.
    skipped: Mapping[str, str]
    trials: Sequence[Refinement]
    notes: Sequence[str]

    _figures = "errors.of_accuracy"

    @property
    def errors(self) -> dict[str, EulerErrors]:
        return {method: run.errors for method, run in self.runs.items() if run.errors}

    def __getitem__(self, method: str) -> EulerErrors:
        if method not in self.errors:
            reason = f": {self.skipped[method]}" if method in self.skipped else ""
            raise InputError(
                f"there are no Euler errors for '{method}'{reason}.",
                remedy=suggest(str(method), self.errors),
            )
        return self.errors[method]

    @property
    def best(self) -> str | None:
        """The method with the least largest error: on the ergodic set, if shocks make one."""
        rivals = {
            m: e
            for m, e in self.errors.items()
            if e.solution.tabulation or not _listed_choices(self.model)
        }
        return _best(rivals or self.errors)

    @property
    def verdicts(self) -> list[str]:
        lines = []
        for kind, subject in _KINDS.items():
            tried = [trial for trial in self.trials if trial.kind == kind]
            yes, no = (", ".join(t.method for t in tried if t.changes is x) for x in (True, False))
            if yes:
                lines.append(
                    f"{subject} changes the answer of {yes}{f', but not {no}' * bool(no)}."
                )
            elif no:
                lines.append(f"{subject} does not change the answer of {no}.")
        return lines

    def tables(self) -> list[Table]:
        columns = COLUMNS if self.errors else ()
        rows = []
        for method, run in self.runs.items():
            cells = run.errors.cells if run.errors else [None] * len(columns)
            bound = None if run.error_bound is None else f"{run.error_bound:.1e}"
            rows.append([method, *cells, 1e3 * run.seconds, 1e3 * run.first_seconds, bound])
        lines = _by_method({method: [errors.scope] for method, errors in self.errors.items()})
        lines += ["The first run includes any compiling. A method's own bound ignores its grid."]
        lines += [f"Most accurate: {self.best}."] * (len(self.errors) > 1)
        headings = ("method", *columns, "time (ms)", "first run", "own bound")
        note = "\n".join([*lines, *self.notes])
        tables = [
            Table(f"{self.model.name}: accuracy", headings, rows, note, ".2f"),
            self._trial_table(),
            Table("Left out", ("method", "why"), list(self.skipped.items())),
        ]
        return [table for table in tables if table.rows]

    def _trial_table(self) -> Table:
        words: dict[bool | None, str] = {True: "yes", False: "no"}
        rows = [
            [t.method, t.tried, t.range_change, t.ergodic_change, words.get(t.changes, t.reason)]
            for t in self.trials
        ]
        note = f"The largest move of a choice, over its mean size. Yes means {MATERIAL:g} or more."
        headings = ("method", "tried", "range", "ergodic", "changes?")
        note = "\n".join([note, *self.verdicts])
        return Table("Would the answer change?", headings, rows, note, ".1e")

    def _document(self) -> dict[str, Any]:
        methods = {
            method: {
                "seconds": run.seconds,
                "first_seconds": run.first_seconds,
                "error_bound": run.error_bound,
                "euler_errors": run.errors._document() if run.errors else None,
            }
            for method, run in self.runs.items()
        }
        return {
            "model": self.model.name,
            "units": "log10",
            "methods": methods,
            "best": self.best,
            "skipped": self.skipped,
            "trials": [asdict(trial) | {"changes": trial.changes} for trial in self.trials],
            "verdicts": self.verdicts,
            "notes": self.notes,
        }


def accuracy(
    model: Model,
    *,
    methods: Sequence[str] | None = None,
    tol: float | None = None,
    refine: bool = True,
) -> Accuracy:
    """Solve by several methods, and compare their Euler errors and times.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    methods : list of str, optional
        By default, every method that applies.
    tol : float, optional
        The tolerance of the global methods.
    refine : bool
        Also try finer grids and tighter tolerances.

    Returns
    -------
    Accuracy
        `errors` by method, the `best` method, the `verdicts`, and the methods that were
        `skipped`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> sp.accuracy(sp.load("growth"), methods=["vfi", "linear"], refine=False).best
    'linear'
    """
    if not isinstance(model, Model):
        raise InputError("accuracy takes a Model.", remedy="For one solution, use euler_errors.")
    wanted = list(dict.fromkeys([methods] if isinstance(methods, str) else methods or METHODS))
    for method in wanted:
        look_up(method, METHODS, "method")
    Options(tol)
    if model.economy.aggregate_shocks and not methods:
        # For households that differ, linear is time-iteration.
        wanted.remove("linear")
    runs: dict[str, MethodRun] = {}
    samples: dict[str, Samples] = {}
    failures: dict[str, SaddlepathError] = {}
    notes: list[str] = []
    with progress("Solving by each method") as report:
        for done, method in enumerate(wanted, 1):
            try:
                if method not in LOCAL and not methods:
                    require_affordable(model, method)
                runs[method], samples[method] = _run(model, method, tol, notes, runs)
            except SaddlepathError as error:
                failures[method] = error
            report(done / len(wanted))
    if not runs:
        raise failures.get(default_method(model)) or next(iter(failures.values()))
    own = {method: run.errors.notes for method, run in runs.items() if run.errors}
    if (listed := ", ".join(_listed_choices(model))) and not set(LOCAL).isdisjoint(runs):
        notes.append(f"Local methods ignore the list for {listed}, and so solve another problem.")
    return Accuracy(
        model=model,
        runs=runs,
        skipped={method: _why(error) for method, error in failures.items()},
        trials=_trials(runs, samples, tol) if refine else [],
        notes=[*dict.fromkeys(notes), *_by_method(own)],
    )


def _run(
    model: Model, method: str, tol: float | None, notes: list[str], done: Container[str]
) -> tuple[MethodRun, Samples]:
    solution, first = _timed(model, method, tol)
    with quietly():
        # textbook uses the code that vfi compiled. A copy of the model has no steady state yet.
        warm = first > _LONG or (method == "textbook" and "vfi" in done)
        seconds = first if warm else _timed(replace(model), method, tol)[1]
        samples, errors = samples_for(solution), None
        try:
            if error := no_euler_equation(model.economy):
                raise error
            errors = measured(solution, samples)
        except InputError as error:
            notes.append(f"No Euler errors: {error.summary}.")
    return MethodRun(solution, seconds, first, errors), samples


def _timed(model: Model, method: str, tol: float | None) -> tuple[Solution, float]:
    start = time.perf_counter()
    return solve(model, method, tol=tol), time.perf_counter() - start


def _listed_choices(model: Model) -> list[str]:
    """The static choices that are picked from a list."""
    statics = [x for x in model.economy.choices if x not in model.economy.states]
    return [name for name in statics if name in model.grids and model.grids[name].listed]


def _why(error: SaddlepathError) -> str:
    return ("failed: " if isinstance(error, SolutionError) else "") + error.summary


def _best(errors: Mapping[str, EulerErrors]) -> str | None:
    def rank(method: str) -> list[float]:
        found = errors[method]
        # Without risk the ergodic set is a point, at which any local method is exact.
        figures = [found.ergodic_max if found.solution.shocks else np.nan, found.range_max]
        return np.nan_to_num(figures, nan=np.inf).tolist()

    return min(errors, key=rank, default=None)


def _trials(
    runs: Mapping[str, MethodRun], samples: Mapping[str, Samples], tol: float | None
) -> list[Refinement]:
    grids = {m: run.solution for m, run in runs.items() if run.solution.tabulation}
    # The chain is the same for all, so only the most accurate method tries a finer one.
    sharpest = _best({m: e for m in grids if (e := runs[m].errors)}) or next(iter(grids), None)
    found: list[Refinement] = []
    with progress("Trying finer grids") as report:
        for done, (method, solution) in enumerate(grids.items(), 1):
            kinds = {"tolerance", *["shocks"] * (method == sharpest)}
            # On any grid, plain iteration ends where vfi does.
            kinds |= set() if method == "textbook" and "vfi" in grids else {"grid"}
            found += refinements(solution, samples[method], runs[method].seconds, tol, kinds)
            report(done / len(grids))
    return found


def _by_method(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each note once, after the methods that it is about unless it is about all."""
    about: dict[str, list[str]] = {}
    for method, own in notes.items():
        for note in own:
            about.setdefault(note, []).append(method)
    return [n if len(m) == len(notes) else f"{', '.join(m)}: {n}" for n, m in about.items()]
