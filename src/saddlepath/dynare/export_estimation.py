"""What `export` adds for a model that is to be estimated.

Dynare observes only variables, so each observable becomes one. It also computes parameters and
the sizes of shocks only once. So those that must follow the estimated parameters, the calibrated
ones included, become constant variables or stand in the equations.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from saddlepath.dynare.estimation import read_for_estimation
from saddlepath.dynare.estimation_blocks import SHAPES
from saddlepath.errors import quietly, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ONE, ZERO, Expr, make, num, substitute, sym, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.observation import EstimatedParameter, EstimationSetup
from saddlepath.model.shock_parameters import shock_parameters, with_shock_parameters
from saddlepath.model.shocks import Autoregression
from saddlepath.solvers.steady_state.static import undated

_SHAPE_OF = {family: shape for shape, family in reversed(SHAPES.items())}


class ExportedEstimation:
    """`model` is the one to write. The rest is empty if nothing is observed."""

    def __init__(self, model: Model) -> None:
        self.model = self._original = model
        self._setup = model.economy.estimation
        # Each series' variable, and the formula of its error if that is fixed.
        self._observed: dict[str, Expr] = {}
        # Parameters that become variables, each with its equation and any static one.
        self.constants: dict[str, tuple[Relation, Relation | None]] = {}
        # The sizes that multiply an innovation in its equation.
        self.scales: dict[str, Expr] = {}
        if model.economy.origin.dialect == "dynare":
            self._from_dynare()
        elif self._setup.observables:
            self._from_tables()

    def _from_dynare(self) -> None:
        economy = self.model.economy
        if not re.search(r"^\s*varobs\b", economy.origin.text, re.IGNORECASE | re.MULTILINE):
            return
        with quietly():
            self._setup = setup = read_for_estimation(self.model).economy.estimation
        self._observed = {name: series.error for name, series in setup.observables.items()}
        if setup.estimated and (
            fixed := [n for n in economy.parameters if n not in setup.computed_once]
        ):
            warn(
                f"the exported file has numbers for {', '.join(fixed)}, which came with the steady "
                "state.",
                remedy="Estimate the original file, where they follow the estimated parameters.",
            )

    def _from_tables(self) -> None:
        model, setup = self.model, self._setup
        own = [name for name in setup.estimated if name.endswith((".rho", ".mean"))]
        economy, moving = with_shock_parameters(model.economy, own), set(setup.estimated)

        def follows(root: Expr) -> bool:
            return any(s.name in moving for s in symbols(root))

        means = {mean: num(value) for mean, value in model.data_means.items()}
        for name, target in model.targets.items() if moving else ():
            static = target.map(lambda side: undated(economy.expand(substitute(side, means))))
            self.constants[name] = Relation(sym(name), "=", make("ss", sym(name))), static
            moving.add(name)
        for name, body in model.definitions.items():
            if name not in moving and follows(body):
                self.constants[name] = Relation(sym(name), "=", body), None
                moving.add(name)
        defines, shocks = dict(economy.defines), dict(economy.shocks)

        def unused(name: str) -> str:
            taken = {*economy.dated, *economy.parameters, *economy.targets, *defines, *shocks}
            return unused(f"{name}_obs") if name in taken else name

        for name, (value, error, *_) in setup.observables.items():
            if follows(error):
                noise = unused(f"{name}_error")
                shocks[noise] = Autoregression(name=noise, sigma=error)
                value, error = value + sym(noise), ZERO
            if value is not sym(name):
                defines[variable := unused(name)] = value
                if variable != name:
                    warn(
                        f"the series {name} is {variable} for Dynare.",
                        remedy="Rename it in the data.",
                    )
                name = variable
            self._observed[name] = error
        for name, shock in shocks.items():
            if (
                isinstance(shock, Autoregression)
                and f"{name}.sigma" not in moving
                and follows(shock.sigma)
            ):
                self.scales[name], shocks[name] = shock.sigma, replace(shock, sigma=ONE)
        for (a, b), body in economy.correlations.items():
            key = f"{a}.correlation.{b}"
            if not moving & {key, f"{b}.correlation.{a}"} and follows(body):
                warn(
                    f"Dynare will hold the correlation of {a} and {b} fixed.",
                    remedy=f'To let it vary there, estimate "{key}".',
                )
        written = replace(economy, defines=defines, shocks=shocks, estimation=EstimationSetup())
        self.model = replace(model, economy=written)

    def blocks(self, text: Callable[[Expr], str], innovations: Mapping[str, str]) -> list[str]:
        """`text` writes an expression in Dynare's names."""
        if not self._observed:
            return []

        def named(name: str) -> str:
            return text(sym(innovations.get(name, name)))

        setup, seen = self._setup, self._observed
        errors = [f"var {named(x)}; stderr {text(e)};" for x, e in seen.items() if e is not ZERO]
        errors += [
            f"corr {named(a)}, {named(b)} = {text(body)};"
            for (a, b), body in setup.error_correlations.items()
        ]
        trends = [
            f"{named(name)} ({text(series.trend)});"
            for name, series in setup.observables.items()
            if series.trend is not ZERO
        ]
        rows = []
        for name, row in setup.estimated.items():
            owner, _, key = name.partition(".")
            if key == "sigma":
                head = f"stderr {named(owner)}"
            elif key.startswith("correlation."):
                head = f"corr {named(owner)}, {named(key.partition('.')[2])}"
            else:
                head = named(name)
            rows.append(f"{', '.join([head, *_fields(row, self._start(name, row))])};")
        if len({bool(row.prior) for row in setup.estimated.values()}) > 1:
            warn("Dynare needs a prior for every estimated parameter, or for none.")
        lines = [f"varobs {' '.join(map(named, seen))};"]
        for block, body in (
            ("shocks", errors),
            ("observation_trends", trends),
            ("estimated_params", rows),
        ):
            lines += ["", f"{block};", *body, "end;"] if body else []
        return [*lines, "", *self._command()]

    def _start(self, name: str, row: EstimatedParameter) -> float:
        model = self._original
        if row.start is not None and name not in model.to_record()["set"]:
            return row.start
        if name in model.parameters:
            return model.parameters[name]
        root = shock_parameters(model.economy).get(name) or self._observed.get(
            name.partition(".")[0], ZERO
        )
        return float(evaluate(root, model.parameters))

    def _command(self) -> list[str]:
        options = {k: v for k, v in self._setup.options.items() if k != "command"}
        written = [
            key
            if value is True
            else f"{key}={value!r}"
            if key.endswith(("file", "sheet"))
            else f"{key}={value}"
            for key, value in ({"datafile": "data.csv"} | options).items()
        ]
        command = f"estimation({', '.join(written)}, mh_replic=0);"
        if options.get("datafile"):
            return [command]
        return [
            "// To estimate, name your data in the next line and remove its //.",
            f"// {command}",
        ]


def _fields(row: EstimatedParameter, start: float) -> list[str]:
    def number(value: float) -> str:
        return str(num(value) if math.isfinite(value) else value)

    fields, prior = [number(start), number(row.low), number(row.high)], row.prior
    if prior is None:
        return fields
    moments = ["", ""] if prior.family == "uniform" else [number(prior.mean), number(prior.sd)]
    return [*fields, _SHAPE_OF[prior.family], *moments, number(prior.low), number(prior.high)]
