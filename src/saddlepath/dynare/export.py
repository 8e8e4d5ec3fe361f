"""A model written out for Dynare: its conditions, steady state and shocks, in levels.

A shock z of a model file becomes a variable with an innovation of its own:

    z = (1 - rho)*mean + rho*z(-1) + eps_z.
"""

from __future__ import annotations

import html
import os
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from saddlepath.checks import check_kind
from saddlepath.dynare.export_estimation import ExportedEstimation
from saddlepath.dynare.names import dynare_names
from saddlepath.dynare.source import NAME
from saddlepath.errors import InputError, Place, suggest, warn
from saddlepath.expressions.evaluate import procedures
from saddlepath.expressions.graph import ZERO, Expr, fold, make, num, rebuild, sym, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.files import write_text
from saddlepath.model import Model
from saddlepath.model.optimality.kinks import varying_item
from saddlepath.model.shocks import Autoregression
from saddlepath.results import Result, Table
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.state import steady_state

_SPELLINGS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "ss": "STEADY_STATE"}


@dataclass(frozen=True, repr=False)
class Export(Result):
    """`text` is the file. `renamed` holds the names that Dynare would not take as they were."""

    text: str
    renamed: Mapping[str, str]

    def tables(self) -> list[Table]:
        return []

    def _document(self) -> dict[str, Any]:
        return {"to": "dynare", "text": self.text, "renamed": self.renamed}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `.mod` file."""
        if Path(path).suffix.lower() not in (".mod", ".dyn"):
            raise InputError("end the name in .mod.", Place(os.fspath(path)))
        write_text(path, self.text)
        if not re.fullmatch(NAME, Path(path).stem):
            warn(
                "Dynare runs only files named with letters, digits and _.",
                Place(os.fspath(path)),
                remedy="Rename the file.",
            )

    def __repr__(self) -> str:
        return self.text.rstrip("\n")

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.text)}</pre>"


def export(model: Model, *, to: str = "dynare") -> Export:
    """Write a model as a .mod file that Dynare runs.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    to : str
        The format. "dynare" is the only one.

    Returns
    -------
    Export
        Print it, or `save` it. `text` is the file, and `renamed` has the names that were
        changed for Dynare.

    Examples
    --------
    >>> import saddlepath as sp
    >>> "stoch_simul" in sp.export(sp.load("hansen")).text
    True
    """
    check_kind(model, Model, "export")
    if to != "dynare":
        raise InputError(f"there is no format '{to}'.", remedy=suggest(str(to), ["dynare"]))
    if node := varying_item(model.economy):
        raise InputError(
            f"Dynare has no lists, and the index of {node} varies.", model.economy.place()
        )
    estimation = ExportedEstimation(model)
    writer = _Writer(estimation.model, steady_state(estimation.model), estimation)
    renamed = {old: new for old, new in writer.names.items() if old != new}
    if renamed:
        warn(f"renamed for Dynare: {', '.join(f'{a} to {b}' for a, b in renamed.items())}.")
    sections = [writer.header(), writer.declarations(), writer.parameters(), writer.equations()]
    sections += [writer.levels(), writer.shocks(), writer.commands(), writer.estimation()]
    return Export("\n\n".join("\n".join(lines) for lines in sections if lines) + "\n", renamed)


class _Writer:
    def __init__(self, model: Model, steady: SteadyState, estimation: ExportedEstimation) -> None:
        self._model, self._steady, self._estimation = model, steady, estimation
        self._economy = economy = model.economy
        self._processes = {name: self._process(name) for name in economy.shocks}
        # The shocks of a .mod file are innovations already.
        self._driven = [] if economy.origin.dialect == "dynare" else list(economy.shocks)
        self._variables = [*economy.reported, *self._driven]
        self._variables += [name for name in steady.system.unknowns if name not in economy.reported]
        self._variables += estimation.constants
        taken = [*self._variables, *steady.parameters]
        self._innovations = {name: name for name in economy.shocks}
        for name in self._driven:
            self._innovations[name] = f"eps_{name}"
            while self._innovations[name] in taken:
                self._innovations[name] += "_"
            taken.append(self._innovations[name])
        self.names = dynare_names([*taken, *self._innovations.values()])

    def _process(self, name: str) -> tuple[Expr, Expr, Expr]:
        """The mean, rho and sigma."""
        shock = self._economy.shocks[name]
        if isinstance(shock, Autoregression):
            return shock.mean, shock.rho, shock.sigma
        process = shock.ar1(self._steady.parameters)
        return num(process.mean), num(process.rho), num(process.sigma)

    def _text(self, root: Expr) -> str:
        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "sym":
                return sym(self.names[node.name], node.shift)
            if node.op == "item":
                return args[round(self._steady.evaluate(node.args[0]))]
            if node.op == "erfc":
                return make("-", num(1), make("erf", *args))
            if node.op == "ss" and node.args[0].name in self._innovations.values():
                return num(self._steady.evaluate(node))
            return (
                make(_SPELLINGS[node.op], *args) if node.op in _SPELLINGS else rebuild(node, args)
            )

        return str(fold([root], visit, inside=True)[root])

    def header(self) -> list[str]:
        notes = [self._economy.name, "Written by saddlepath. All variables are in levels."]
        for name, shock in self._economy.shocks.items():
            if not isinstance(shock, Autoregression):
                notes.append(
                    f"{name} is the AR(1) with the moments of the shock in the model file."
                )
        system = self._steady.system
        notes += system.economy.notes
        if system.economy.policy_slopes:
            notes.append(
                "The slopes of the policy are numbers: export again to change a parameter."
            )
        for taken, limits in (("slack", system.slack), ("binding", system.binding)):
            notes += [f"Taken as {taken}, as in the steady state: {c.relation}" for c in limits]
        return [f"// {_plain(note)}" for note in notes]

    def declarations(self) -> list[str]:
        def entry(name: str) -> str:
            long = self._economy.long_names.get(name)
            return self.names[name] + (f" (long_name='{_plain(long)}')" if long else "")

        groups = {
            "var": self._variables,
            "varexo": list(self._innovations.values()),
            "parameters": [x for x in self._steady.parameters if x not in self._variables],
        }
        return [
            _wrap(f"{k} {' '.join(map(entry, names))};") for k, names in groups.items() if names
        ]

    def parameters(self) -> list[str]:
        """Those that come with the steady state are numbers. The rest keep their formulas."""
        values, targets = self._steady.parameters, self._model.targets
        found = {*targets, *(name for name, _ in self._economy.steady_block)}
        # What MATLAB code computes has no formula to write.
        for name, body in self._model.definitions.items():
            if procedures(body) or values[name] != self._model.parameters.get(name, values[name]):
                found.add(name)
        lines = [
            f"{self.names[name]} = {num(value)};"
            + (f" // so that {_plain(str(targets[name]))}" if name in targets else "")
            for name, value in values.items()
            if name in found and name not in self._variables
        ]
        found |= {*self._variables}
        formulas = {n: body for n, body in self._model.definitions.items() if n not in found}
        return lines + [_wrap(f"{self.names[n]} = {self._text(b)};") for n, b in formulas.items()]

    @cached_property
    def _relations(self) -> list[Relation]:
        economy, system = self._economy, self._steady.system
        relations = list(system.equations)
        relations += [Relation(sym(n), "=", system.expand(sym(n))) for n in economy.defines]
        for name in self._driven:
            mean, rho, _ = self._processes[name]
            innovation = self._estimation.scales.get(name, 1) * sym(self._innovations[name])
            law = (1 - rho) * mean + rho * sym(name, -1) + innovation
            relations.append(Relation(sym(name), "=", law))
        return relations

    def equations(self) -> list[str]:
        lines = []
        pairs = [(e, self._economy.static_equations.get(i)) for i, e in enumerate(self._relations)]
        for relation, static in (*pairs, *self._estimation.constants.values()):
            if static:
                lines += [*self._equation(static, "static"), *self._equation(relation, "dynamic")]
            else:
                lines += self._equation(relation)
        return ["model;", *lines, "end;"]

    def _equation(self, relation: Relation, *tags: str) -> list[str]:
        tags += (f"name='{_plain(relation.label)}'",) if relation.label else ()
        text = _wrap(f"{self._text(relation.left)} = {self._text(relation.right)};")
        return [f"[{', '.join(tags)}]", text] if tags else [text]

    def levels(self) -> list[str]:
        levels = {name: num(self._steady.evaluate(sym(name))) for name in self._variables}
        if not self._driven:
            levels |= {n: mean for n, (mean, _, _) in self._processes.items() if mean is not ZERO}
        lines = [f"{self.names[name]} = {self._text(level)};" for name, level in levels.items()]
        return ["// The steady state.", "initval;", *lines, "end;"]

    def shocks(self) -> list[str]:
        lines = [
            f"var {self.names[self._innovations[name]]}; stderr {self._text(sigma)};"
            for name, (_, _, sigma) in self._processes.items()
        ]
        for (a, b), body in self._economy.correlations.items():
            first, second = (self.names[self._innovations[name]] for name in (a, b))
            lines.append(f"corr {first}, {second} = {self._text(body)};")
        return ["shocks;", *lines, "end;"] if lines else []

    def commands(self) -> list[str]:
        """Dynare solves no model that lacks dynamics, and simulates none that lacks shocks."""
        if not any(s.shift for e in self._relations for s in symbols(e.left, e.right)):
            return ["steady;"]
        defaults = self._economy.defaults
        options = [f"order={defaults.get('order', 1)}", f"irf={defaults.get('periods', 40)}"]
        options += [f"hp_filter={num(defaults['hp_lambda'])}"] if "hp_lambda" in defaults else []
        options += [] if defaults.get("levels", True) else ["loglinear"]
        shown = "".join(f" {self.names[name]}" for name in defaults.get("shown", ()))
        simulation = _wrap(f"stoch_simul({', '.join(options)}, nograph){shown};")
        return ["steady;", "check;", *([simulation] if self._processes else [])]

    def estimation(self) -> list[str]:
        return self._estimation.blocks(self._text, self._innovations)


def _plain(text: str) -> str:
    """Users' text, with nothing that would end a comment or a tag, or start a macro."""
    return " ".join(re.sub(r"['@\\\x00-\x1f]", " ", text).split())


def _wrap(text: str) -> str:
    if "'" in text:
        return text.replace("') ", "')\n    ")
    return textwrap.fill(
        text, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
