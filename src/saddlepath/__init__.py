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
    "load": "storage.models",
    "solve": "solvers.methods",
    "path": "solvers.transition.path",
    "euler_errors": "diagnostics.euler",
    "accuracy": "diagnostics.accuracy",
    "check": "diagnostics.assumptions",
    "guess": "diagnostics.guess",
    "steady_state": "solvers.steady_state.state",
    "derive": "output.derivation.derive",
    "report": "output.report.build",
    "export": "dynare.export",
    "uhlig": "solvers.perturbation.uhlig",
    "irf": "simulation.irf",
    "simulate": "simulation.simulate",
    "moments": "simulation.moments",
    "welfare": "simulation.welfare",
    "read_data": "data.dataset",
    "cycle": "data.cycle",
    "compare": "estimation.compare",
    "sweep": "estimation.sweep.run",
    "load_sweep": "estimation.sweep.run",
    "match": "estimation.matching.match",
    "likelihood": "estimation.likelihood.density",
    "estimate": "estimation.likelihood.estimate",
    "load_estimate": "estimation.likelihood.estimate",
    "smooth": "estimation.likelihood.history",
    "forecast": "estimation.likelihood.history",
    "solow_residual": "data.solow",
    "load_solution": "storage.solutions",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'saddlepath' has no attribute '{name}'")
    return getattr(importlib.import_module(f"saddlepath.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
