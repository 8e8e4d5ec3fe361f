"""`derive`: the work that is otherwise done on paper, from the problem to Uhlig's matrices."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError, suggest, warn
from saddlepath.files import write_text
from saddlepath.model import Model
from saddlepath.model.economy import Economy, Relation
from saddlepath.model.expr import make, num, sym
from saddlepath.present import derivation_formats as formats
from saddlepath.present.derivation_linear import Linear
from saddlepath.present.derivation_parts import Formula, Section, Writer
from saddlepath.present.derivation_problem import Agent
from saddlepath.results import Result, Table
from saddlepath.solvers.local.applicability import NotLocal
from saddlepath.solvers.local.expansion import in_levels
from saddlepath.solvers.local.matrices import UhligForm
from saddlepath.steady.result import SteadyState
from saddlepath.steady.state import steady_state
from saddlepath.symbolic.conditions import obstacle


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Result):
    """`derivation["optimality"]` is a section's formulas, each with `.text` and `.latex`."""

    name: str
    sections: tuple[Section, ...]
    # Both are None if the derivation stops short, and `note` then says why.
    steady_state: SteadyState | None
    uhlig: UhligForm | None
    note: str = ""

    def __getitem__(self, key: str) -> Sequence[Formula]:
        found = {section.key: section.formulas for section in self.sections}
        if key not in found:
            raise InputError(f"this derivation has no section '{key}'. {suggest(str(key), found)}")
        return found[key]

    @property
    def matrices(self) -> Mapping[str, np.ndarray]:
        """A to N, in the order that `uhlig` takes them."""
        if self.uhlig is None:
            raise InputError(f"there are no matrices. {self.note}")
        return self.uhlig.matrices

    def to_latex(self) -> str:
        """A whole document, for pdflatex."""
        return formats.document(self.name, self.sections, self.uhlig, self.note)

    def save(self, path: str | os.PathLike[str]) -> None:
        if Path(path).suffix.lower() == ".tex":
            write_text(path, self.to_latex())
        else:
            super().save(path)

    def tables(self) -> Sequence[Table]:
        tables = [
            Table(s.title, ("", ""), [(f.tag, f.text) for f in s.formulas], s.note)
            for s in self.sections
        ]
        if self.uhlig:
            tables += [formats.split_table(self.uhlig), *formats.matrix_tables(self.uhlig)]
        return tables + ([Table("", (), (), self.note)] if self.note else [])

    def _document(self) -> Mapping[str, Any]:
        steady = self.steady_state.to_dict() if self.steady_state else {}
        return {
            "name": self.name,
            "equations": {s.key: [asdict(f) for f in s.formulas] for s in self.sections},
            "notes": {s.key: s.note for s in self.sections if s.note},
            "note": self.note,
            "parameters": steady.get("parameters"),
            "steady_state": steady.get("steady_state"),
            **(vars(self.uhlig) if self.uhlig else {"matrices": None}),
            "latex": self.to_latex(),
        }

    def _repr_html_(self) -> str:
        return formats.page(self.sections, self.tables()[len(self.sections) :])


def derive(model: Model, *, levels: bool | None = None) -> Derivation:
    """The Lagrangian, the optimality conditions, their log-linear form and Uhlig's matrices."""
    if not isinstance(model, Model):
        raise InputError("derive takes a model. Get one with load(FILE).")
    economy = model.economy
    steady, note = _steady_state(model)
    sections: list[Section] = []
    variables = list(economy.reported)
    if economy.problem:
        agent = Agent(economy, economy.problem, steady.binding if steady else None)
        sections += agent.sections()
        equations = agent.equations() if steady else []
        variables += [name for name in agent.conditions.multipliers if name not in agent.eliminated]
        writer = agent.writer
    else:
        defines = [Relation(sym(name), "=", body) for name, body in economy.defines.items()]
        equations, writer = [*economy.equations, *defines], Writer(economy, economy.dated)
    # A define that is undefined at the steady state has no expansion, and nothing needs it.
    blank = {sym(x) for x in economy.defines if steady and not math.isfinite(steady.values[x])}
    equations = [equation for equation in equations if equation.left not in blank]
    variables = [name for name in variables if sym(name) not in blank]
    sections += _equilibrium(economy, equations, writer)
    if steady is None:
        return Derivation(economy.name, tuple(sections), None, None, note)
    sections.append(_levels(steady, variables, writer))
    try:
        linear = Linear(steady, variables, equations, in_levels(economy, levels))
    except (NotLocal, SolutionError) as error:
        return Derivation(economy.name, tuple(sections), steady, None, _stopped(error.message))
    return Derivation(economy.name, (*sections, *linear.sections()), steady, linear.uhlig)


def _steady_state(model: Model) -> tuple[SteadyState | None, str]:
    if reason := obstacle(model.economy):
        return None, _stopped(reason.message)
    try:
        return steady_state(model), ""
    except SolutionError as error:
        # The conditions are the best help in finding what is wrong.
        warn(error.message, error.place)
        return None, _stopped(error.message)


def _stopped(reason: str) -> str:
    return f"The derivation stops here: {reason}"


def _equilibrium(
    economy: Economy, equations: Sequence[Relation], writer: Writer
) -> Iterator[Section]:
    if equations:
        note = ""
        if economy.aggregates:
            note = "The agent's conditions were derived first, and the aggregates imposed after."
        lines = [writer.formula(equation, i) for i, equation in enumerate(equations, 1)]
        yield Section("equilibrium", "The equations of the model", lines, note)
    elif economy.aggregates or economy.equations:
        means = [
            Relation(sym(name), "=", make("mean", x)) for name, x in economy.aggregates.items()
        ]
        lines = [writer.formula(equation) for equation in (*means, *economy.equations)]
        note = "Each mean is over the households." if means else ""
        yield Section("equilibrium", "In equilibrium", lines, note)


def _levels(steady: SteadyState, variables: Sequence[str], writer: Writer) -> Section:
    def line(name: str, label: str = "") -> Formula:
        left = sym(name) if name in steady.parameters else make("ss", sym(name))
        return writer.formula(Relation(left, "=", num(float(f"{steady[name]:.6g}")), label=label))

    lines = [line(name) for name in variables]
    lines += [line(name, f"so that {target}") for name, target in steady.targets.items()]
    return Section("steady_state", "The steady state", lines)
