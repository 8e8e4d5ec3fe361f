"""varobs, estimated_params and its relatives, and the options of `estimation`.

They are read only when the file is estimated, so that a fault in them stops no other command.
"""

from __future__ import annotations

import math
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

from saddlepath.dynare.declarations import PARAMETER, SHOCK, VARIABLE, entries
from saddlepath.dynare.keywords import words
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.workspace import Workspace, known
from saddlepath.errors import InputError, Place, suggest, warn
from saddlepath.expressions.graph import ZERO, Expr, make, sym
from saddlepath.model.economy import Economy
from saddlepath.model.observation import EstimatedParameter, EstimationSetup, Observable
from saddlepath.numerics.priors import Prior, prior_with, uniform
from saddlepath.text import Text

# The first line of a text that is read as it stands at its first `estimation`.
FOR_ESTIMATION = "// Read for estimation.\n"
READ = words(
    """varobs estimated_params estimated_params_init estimated_params_bounds
    estimated_params_remove observation_trends estimation calib_smoother"""
) | {"measurement errors"}
SHAPES = {
    **{f"{name}_pdf": name for name in ("normal", "beta", "gamma", "uniform", "weibull")},
    "inv_gamma_pdf": "inverse-gamma",
    "inv_gamma1_pdf": "inverse-gamma",
    "inv_gamma2_pdf": "inverse-gamma-2",
}
_ROW = re.compile(rf"(?:(stderr|corr)\s+)?({NAME})$", re.IGNORECASE)
_ERROR = re.compile(rf"(var|corr)\s+({NAME})(?:[\s,]+({NAME}))?\s*(=|$)", re.IGNORECASE)
_COUNTS = {"first_obs": 1, "nobs": 1, "presample": 0, "lik_init": 1, "prefilter": 0, "order": 1}
_TEXTS = ("datafile", "mode_file", "mode_compute", "xls_sheet", "xls_range")
# These change the likelihood in ways that are not offered.
_REFUSED = words(
    """dsge_var endogenous_prior partial_information heteroskedastic_filter
    heteroskedastic_shocks filter_initial_state deterministic_trends occbin_constraints data
    dsample irf_calibration moment_calibration"""
)


def with_estimation(
    economy: Economy, found: Sequence[Statement], workspace: Workspace, recomputed: Container[str]
) -> Economy:
    """`recomputed` are the parameters that come with the steady state."""
    reader = _EstimationReader(economy, workspace)
    for statement in sorted(found, key=lambda statement: statement.keyword != "varobs"):
        reader.read(statement)
    tables = {"varobs": "observe", "estimated_params": "estimate"}
    places = {tables[s.keyword]: s.whole.place for s in found if s.keyword in tables}
    options: dict[str, Any] = {}
    commands = [s for key in ("estimation", "calib_smoother") for s in found if s.keyword == key]
    for command in commands[:1]:
        options, places["estimation"] = reader.options(command), command.whole.place
    series, logs = reader.series, bool(options.get("loglinear"))
    if logs:
        series = {name: one._replace(value=make("log", one.value)) for name, one in series.items()}
    once = tuple(name for name in economy.parameters if name not in recomputed)
    return replace(
        economy,
        estimation=EstimationSetup(series, reader.estimated(), reader.errors, options, once),
        correlations=reader.correlations,
        places={**economy.places, **places},
        defaults={**economy.defaults, "levels": not logs},
    )


def warn_of_fixed_covariances(economy: Economy, given: Mapping[tuple[str, str], Place]) -> None:
    estimated = economy.estimation.estimated if economy.estimation else {}
    for (a, b), place in given.items():
        sized = f"{a}.sigma" in estimated or f"{b}.sigma" in estimated
        if (
            sized
            and f"{a}.correlation.{b}" not in estimated
            and economy.correlations[a, b] is not ZERO
        ):
            warn(
                Text(
                    "while the sizes of {a} and {b} are estimated, their correlation stays fixed. "
                    "Dynare would keep this covariance fixed.",
                    a=a,
                    b=b,
                ),
                place,
                remedy=Text("State it with corr, or estimate it."),
            )


class _EstimationReader:
    def __init__(self, economy: Economy, workspace: Workspace) -> None:
        self._economy, self._workspace, self._names = economy, workspace, workspace.names
        self.series: dict[str, Observable] = {}
        self.errors: dict[tuple[str, str], Expr] = {}
        self.correlations = dict(economy.correlations)
        self._rows: dict[str, EstimatedParameter] = {}
        self._calibrated = False

    def read(self, statement: Statement) -> None:
        keyword = statement.keyword
        if keyword in _REFUSED:
            raise statement.whole.error(
                f"estimation with {keyword} is not offered.", remedy="Remove it."
            )
        if keyword == "varobs":
            for name, _, _ in entries(statement.head):
                self._names.require(name, statement.head, VARIABLE)
                self.series[name] = Observable(sym(name), place=statement.whole.place)
        elif keyword == "observation_trends":
            for piece in statement.body:
                name = re.split(r"[\s(]", piece.text)[0]
                trend = self._formula(piece.cut(len(name)))
                self.series[name] = self._observed(name, piece)._replace(trend=trend)
        elif keyword == "shocks":
            self._read_errors(statement.body)
        elif keyword.startswith("estimated_params"):
            self._calibrated |= "use_calibration" in statement.head.options()[0]
            for piece in statement.body:
                self._read_row(keyword, piece)

    def estimated(self) -> dict[str, EstimatedParameter]:
        """With no starting value, Dynare takes the prior mean."""
        return {
            name: row._replace(start=row.prior.mean)
            if row.start is None and row.prior and not self._calibrated
            else row
            for name, row in self._rows.items()
        }

    def _observed(self, name: str, piece: Piece) -> Observable:
        if name not in self.series:
            raise piece.error(f"{name} is not in varobs.", name, remedy="Add it there.")
        return self.series[name]

    def _formula(self, piece: Piece) -> Expr:
        version = known(self._workspace.work_out(piece))
        return self._workspace.settle([version], self._economy.parameters)[0]

    def _number(self, piece: Piece) -> float | None:
        if re.fullmatch(r"[-+]?inf", piece.text, re.IGNORECASE):
            return float(piece.text)
        if piece.text.lower() in ("", "nan"):
            return None
        return self._workspace.number(known(self._workspace.work_out(piece)))

    def _pair(self, first: str, second: str, piece: Piece) -> tuple[str, str]:
        order = list(self._economy.shocks if first in self._economy.shocks else self.series)
        if first == second or first not in order or second not in order:
            raise piece.error("a correlation takes two shocks, or two observed variables.")
        first, second = sorted((first, second), key=order.index)
        return first, second

    def _read_errors(self, body: Sequence[Piece]) -> None:
        """The measurement errors of a shocks block, which has been checked already."""
        covariances: dict[tuple[str, str], Expr] = {}
        for piece, following in zip(body, [*body[1:], *body[:1]], strict=True):
            if not (found := _ERROR.match(piece.text)) or found[2] not in self.series:
                continue
            value = self._formula(piece.cut(found.end()) if found[4] else following.cut(6))
            if found[3]:
                pair = self._pair(found[2], found[3], piece)
                self.errors[pair] = value
                covariances |= {pair: value} if found[1].lower() == "var" else {}
            else:
                error = make("sqrt" if found[4] else "abs", value)
                self.series[found[2]] = self.series[found[2]]._replace(error=error)
        for (a, b), value in covariances.items():
            self.errors[a, b] = value / (self.series[a].error * self.series[b].error)

    def _row_name(self, piece: Piece) -> tuple[str, list[Piece]]:
        head, *fields = piece.split()
        if not (found := _ROW.match(head.text)):
            raise piece.error("start the row with a parameter, 'stderr e' or 'corr e, u'.")
        kind, name = (found[1] or "").lower(), found[2]
        if not kind:
            self._names.require(name, piece, PARAMETER)
            return name, fields
        if self._names.require(name, piece, SHOCK, VARIABLE) == VARIABLE:
            self._observed(name, piece)
        if kind == "stderr":
            return f"{name}.sigma", fields
        a, b = self._pair(name, fields[0].text if fields else "", piece)
        (self.errors if a in self.series else self.correlations).setdefault((a, b), ZERO)
        return f"{a}.correlation.{b}", fields[1:]

    def _read_row(self, block: str, piece: Piece) -> None:
        name, fields = self._row_name(piece)
        if block == "estimated_params":
            if name in self._rows:
                raise piece.error(f"{name} is estimated twice.", remedy="Keep one row.")
            if "." in name or name in self._economy.parameters:
                self._rows[name] = self._estimated(piece, fields)
                return
            raise piece.error(f"{name} has no value.", remedy="Give it one above this block.")
        if name not in self._rows:
            warn(Text("{name} is not estimated, so this row is not used.", name=name), piece.place)
        elif block == "estimated_params_remove":
            del self._rows[name]
        elif len(numbers := [*map(self._number, fields)]) != 1 + block.endswith("bounds"):
            raise piece.error("give one starting value, or two bounds.")
        elif len(numbers) == 1:
            self._rows[name] = self._rows[name]._replace(start=numbers[0])
        else:
            self._rows[name] = _bounded(self._rows[name], *numbers)

    def _estimated(self, piece: Piece, fields: list[Piece]) -> EstimatedParameter:
        shapes = (i for i, field in enumerate(fields) if field.text.lower().endswith("_pdf"))
        at = next(shapes, len(fields))
        if at not in (0, 1, 3):
            raise piece.error("give a starting value and two bounds, or only the first, or none.")
        start, low, high = [*map(self._number, fields[:at]), None, None, None][:3]
        prior = self._prior(fields[at], fields[at + 1 :]) if fields[at:] else None
        return _bounded(EstimatedParameter(prior, place=piece.place, start=start), low, high)

    def _prior(self, shape: Piece, fields: list[Piece]) -> Prior:
        if (family := SHAPES.get(shape.text.lower())) is None:
            raise shape.error(f"unknown prior {shape.text}.", remedy=suggest(shape.text, SHAPES))
        mean, sd, low, high = [*map(self._number, fields), None, None, None, None][:4]
        try:
            if family == "uniform" and low is not None and high is not None:
                return uniform(low, high)
            if mean is None or sd is None:
                raise InputError("this prior needs a mean and a standard deviation.")
            return prior_with(family, mean, sd, low, high)
        except InputError as error:
            raise shape.error(error.message) from None

    def options(self, command: Statement) -> dict[str, Any]:
        """Those for Dynare's optimisers, samplers and figures do not change the result."""
        given = command.head.options()[0]
        for key in _REFUSED & given.keys():
            raise command.whole.error(f"{key} is not offered.", key, remedy="Remove this option.")
        found: dict[str, Any] = {key: given[key].unquoted for key in _TEXTS if key in given}
        found |= dict.fromkeys(given.keys() & {"loglinear", "logdata"}, True)
        for key in _COUNTS.keys() & given.keys():
            value = -1.0 if "[" in given[key].text else self._number(given[key])
            if (value := 1.0 if value is None else value) % 1 or value < _COUNTS[key]:
                raise command.whole.error(
                    f"{key} takes one whole number, {_COUNTS[key]} or more.", key
                )
            found[key] = int(value)
        for key, most in (("order", 1), ("lik_init", 3)):
            if found.get(key, 1) > most:
                raise command.whole.error(
                    f"estimation with {key} = {found[key]} is not offered.",
                    key,
                    remedy="Remove this option.",
                )
        if "prior_trunc" in given and (self._number(given["prior_trunc"]) or 0) > 1e-6:
            warn(
                Text("prior_trunc is not used, so the priors keep their tails."),
                command.whole.place,
            )
        return found | {"command": command.keyword}


def _bounded(row: EstimatedParameter, low: float | None, high: float | None) -> EstimatedParameter:
    row = row._replace(
        low=-math.inf if low is None else low, high=math.inf if high is None else high
    )
    if not row.low < row.high:
        raise InputError("the lower bound is not below the upper.", row.place, remedy="Swap them.")
    return row
