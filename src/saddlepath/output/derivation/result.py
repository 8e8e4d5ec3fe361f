"""A derivation, as users see it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.checks import look_up
from saddlepath.errors import InputError
from saddlepath.files import write_text
from saddlepath.output.derivation import documents
from saddlepath.output.derivation.formulas import DerivationStep, Formula
from saddlepath.results import Result, Table
from saddlepath.solvers.perturbation.matrices import UhligForm
from saddlepath.solvers.steady_state.result import SteadyState


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Result):
    """`derivation["optimality"]` is a section's formulas, each with `.text` and `.latex`."""

    name: str
    sections: tuple[DerivationStep, ...]
    # Both are None if the derivation stops short, and `note` then says why.
    steady_state: SteadyState | None
    uhlig: UhligForm | None
    note: str = ""

    def __getitem__(self, key: str) -> Sequence[Formula]:
        return look_up(key, {s.key: s.formulas for s in self.sections}, "section")

    @property
    def matrices(self) -> Mapping[str, np.ndarray]:
        """A to N, in the order that `uhlig` takes them."""
        if self.uhlig is None:
            raise InputError(f"there are no matrices. {self.note}")
        return self.uhlig.matrices

    def to_latex(self) -> str:
        """A whole document, for pdflatex."""
        return documents.document(self.name, self.sections, self.uhlig, self.note)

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
            tables += [documents.split_table(self.uhlig), *documents.matrix_tables(self.uhlig)]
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
        return documents.page(self.sections, self.tables()[len(self.sections) :])
