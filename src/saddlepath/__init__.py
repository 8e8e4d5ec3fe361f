"""Recursive macroeconomics: write the problem once, solve it, set it beside the data.

The names in `__all__` are the public interface. Each loads on first use, so that a
command pays only for the libraries that it needs.
"""

from __future__ import annotations

import importlib
from typing import Any

_PUBLIC = {
    "InputError": "errors",
    "SaddlepathError": "errors",
    "SaddlepathWarning": "errors",
    "SolutionError": "errors",
    "Model": "model",
    "load": "model",
    "solve": "solvers.methods",
    "path": "solvers.sequence.path",
    "euler_errors": "analysis.euler",
    "accuracy": "analysis.accuracy",
    "check": "analysis.assumptions",
    "guess": "analysis.guess",
    "steady_state": "steady.state",
    "derive": "present.derivation.derive",
    "report": "present.report.build",
    "export": "present.dynare.export",
    "uhlig": "solvers.local.uhlig",
    "irf": "analysis.irf",
    "simulate": "analysis.simulate",
    "moments": "analysis.moments",
    "welfare": "analysis.welfare",
    "read_data": "series.dataset",
    "cycle": "series.cycle",
    "compare": "analysis.compare",
    "sweep": "analysis.sweep.run",
    "load_sweep": "analysis.sweep.run",
    "match": "analysis.matching.match",
    "solow_residual": "series.solow",
    "load_solution": "solvers.storage",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'saddlepath' has no attribute '{name}'")
    return getattr(importlib.import_module(f"saddlepath.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
