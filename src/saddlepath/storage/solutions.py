"""Opens a saved solution of any released format. docs/saved-files.md describes them."""

from __future__ import annotations

import importlib
import os

from saddlepath.errors import InputError, Place
from saddlepath.solvers.archive import FORMAT
from saddlepath.solvers.solution import Solution
from saddlepath.storage.archives import is_estimate, opened
from saddlepath.storage.models import from_record

# The module and the class of each kind. Only the one that is needed is imported.
_KINDS = {
    "linear": ("perturbation.solution", "LinearSolution"),
    "second-order": ("perturbation.solution", "SecondOrderSolution"),
    "grid": ("discrete.solution", "GridSolution"),
    "bellman": ("value_iteration.solution", "BellmanSolution"),
    "euler": ("time_iteration.solution", "EulerSolution"),
    "recursive": ("equilibrium.recursive", "RecursiveSolution"),
    "population": ("equilibrium.generations", "PopulationSolution"),
    "stationary": ("equilibrium.population", "StationarySolution"),
}


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Open a solution that was saved as .npz.

    Parameters
    ----------
    path : str or path
        A file that `Solution.save` wrote, in this release or an earlier one.

    Returns
    -------
    Solution
        With its model. Nothing is solved again.

    Examples
    --------
    >>> import os, tempfile
    >>> import saddlepath as sp
    >>> path = os.path.join(tempfile.mkdtemp(), "growth.npz")
    >>> sp.solve(sp.load("growth")).save(path)
    >>> sp.load_solution(path).method
    'vfi'
    """
    if is_estimate(path):
        raise InputError(
            "this is a saved estimate.", Place(os.fspath(path)), remedy="Open it with load."
        )
    with opened(path, "header", FORMAT, "solution", "Solve and save it again.") as header:
        model, kind, data = from_record(header["model"]), header["kind"], header["data"]
        if header["format"] == 1:
            from saddlepath.storage.format_1 import migrated

            kind, data = migrated(kind, data, model)
        module, name = _KINDS[kind]
        restored = getattr(importlib.import_module(f"saddlepath.solvers.{module}"), name)._restored
        return restored(data, model=model, method=header["method"], parameters=header["parameters"])
