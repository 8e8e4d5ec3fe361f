"""Recursive macroeconomics: write the problem once, solve it, set it beside the data.

The names in `_PUBLIC` are the public interface. Each loads on first use, so that a command pays
only for the libraries that it needs. Editors and type checkers read the imports at the end.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

_PUBLIC = {
    "InputError": "errors",
    "SaddlepathError": "errors",
    "SaddlepathWarning": "errors",
    "SolutionError": "errors",
    "Model": "model",
    "load": "storage.models",
    "solve": "solvers.methods",
    "path": "simulation.path",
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
    "jacobians": "simulation.jacobians",
    "mpc": "simulation.jacobians",
    "channels": "simulation.channels",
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
    "Result": "results.result",
    "Table": "results.table",
    "Solution": "solvers.solution",
    "Evaluation": "solvers.solution",
    "SteadyState": "solvers.steady_state.result",
    "Derivation": "output.derivation.result",
    "UhligRule": "solvers.perturbation.uhlig",
    "Transition": "solvers.transition.result",
    "Responses": "simulation.irf",
    "Jacobians": "simulation.jacobians",
    "Propensities": "simulation.jacobians",
    "Channels": "simulation.channels",
    "Simulation": "simulation.simulate",
    "ModelMoments": "simulation.model_moments",
    "Profiles": "simulation.profiles",
    "Welfare": "simulation.welfare",
    "Check": "diagnostics.assumptions",
    "Accuracy": "diagnostics.accuracy",
    "EulerErrors": "diagnostics.residuals.result",
    "Guess": "diagnostics.theory.verdict",
    "Dataset": "data.dataset",
    "Cycle": "data.cycle_tables",
    "SolowResidual": "data.solow",
    "Comparison": "estimation.comparison",
    "Sweep": "estimation.sweep.result",
    "Match": "estimation.matching.result",
    "Likelihood": "estimation.likelihood.density",
    "Estimate": "estimation.likelihood.result",
    "History": "estimation.likelihood.history_results",
    "Forecast": "estimation.likelihood.history_results",
    "Export": "dynare.export",
    "Report": "output.report.result",
}

if TYPE_CHECKING:
    from saddlepath.data.cycle import cycle as cycle
    from saddlepath.data.cycle_tables import Cycle as Cycle
    from saddlepath.data.dataset import Dataset as Dataset
    from saddlepath.data.dataset import read_data as read_data
    from saddlepath.data.solow import SolowResidual as SolowResidual
    from saddlepath.data.solow import solow_residual as solow_residual
    from saddlepath.diagnostics.accuracy import Accuracy as Accuracy
    from saddlepath.diagnostics.accuracy import accuracy as accuracy
    from saddlepath.diagnostics.assumptions import Check as Check
    from saddlepath.diagnostics.assumptions import check as check
    from saddlepath.diagnostics.euler import euler_errors as euler_errors
    from saddlepath.diagnostics.guess import guess as guess
    from saddlepath.diagnostics.residuals.result import EulerErrors as EulerErrors
    from saddlepath.diagnostics.theory.verdict import Guess as Guess
    from saddlepath.dynare.export import Export as Export
    from saddlepath.dynare.export import export as export
    from saddlepath.errors import InputError as InputError
    from saddlepath.errors import SaddlepathError as SaddlepathError
    from saddlepath.errors import SaddlepathWarning as SaddlepathWarning
    from saddlepath.errors import SolutionError as SolutionError
    from saddlepath.estimation.compare import compare as compare
    from saddlepath.estimation.comparison import Comparison as Comparison
    from saddlepath.estimation.likelihood.density import Likelihood as Likelihood
    from saddlepath.estimation.likelihood.density import likelihood as likelihood
    from saddlepath.estimation.likelihood.estimate import estimate as estimate
    from saddlepath.estimation.likelihood.estimate import load_estimate as load_estimate
    from saddlepath.estimation.likelihood.history import forecast as forecast
    from saddlepath.estimation.likelihood.history import smooth as smooth
    from saddlepath.estimation.likelihood.history_results import Forecast as Forecast
    from saddlepath.estimation.likelihood.history_results import History as History
    from saddlepath.estimation.likelihood.result import Estimate as Estimate
    from saddlepath.estimation.matching.match import match as match
    from saddlepath.estimation.matching.result import Match as Match
    from saddlepath.estimation.sweep.result import Sweep as Sweep
    from saddlepath.estimation.sweep.run import load_sweep as load_sweep
    from saddlepath.estimation.sweep.run import sweep as sweep
    from saddlepath.model import Model as Model
    from saddlepath.output.derivation.derive import derive as derive
    from saddlepath.output.derivation.result import Derivation as Derivation
    from saddlepath.output.report.build import report as report
    from saddlepath.output.report.result import Report as Report
    from saddlepath.results.result import Result as Result
    from saddlepath.results.table import Table as Table
    from saddlepath.simulation.channels import Channels as Channels
    from saddlepath.simulation.channels import channels as channels
    from saddlepath.simulation.irf import Responses as Responses
    from saddlepath.simulation.irf import irf as irf
    from saddlepath.simulation.jacobians import Jacobians as Jacobians
    from saddlepath.simulation.jacobians import Propensities as Propensities
    from saddlepath.simulation.jacobians import jacobians as jacobians
    from saddlepath.simulation.jacobians import mpc as mpc
    from saddlepath.simulation.model_moments import ModelMoments as ModelMoments
    from saddlepath.simulation.moments import moments as moments
    from saddlepath.simulation.path import path as path
    from saddlepath.simulation.profiles import Profiles as Profiles
    from saddlepath.simulation.simulate import Simulation as Simulation
    from saddlepath.simulation.simulate import simulate as simulate
    from saddlepath.simulation.welfare import Welfare as Welfare
    from saddlepath.simulation.welfare import welfare as welfare
    from saddlepath.solvers.methods import solve as solve
    from saddlepath.solvers.perturbation.uhlig import UhligRule as UhligRule
    from saddlepath.solvers.perturbation.uhlig import uhlig as uhlig
    from saddlepath.solvers.solution import Evaluation as Evaluation
    from saddlepath.solvers.solution import Solution as Solution
    from saddlepath.solvers.steady_state.result import SteadyState as SteadyState
    from saddlepath.solvers.steady_state.state import steady_state as steady_state
    from saddlepath.solvers.transition.result import Transition as Transition
    from saddlepath.storage.models import load as load
    from saddlepath.storage.solutions import load_solution as load_solution
else:
    # Hidden from type checkers, so that a misspelt name is an error for them too.
    __all__ = sorted(_PUBLIC)

    def __getattr__(name: str) -> object:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'saddlepath' has no attribute '{name}'")
        return getattr(importlib.import_module(f"saddlepath.{_PUBLIC[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
