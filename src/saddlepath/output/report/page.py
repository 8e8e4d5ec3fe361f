"""The page under construction: sections of blocks, and what went wrong in making them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from saddlepath.errors import SaddlepathError, SaddlepathWarning
from saddlepath.output.derivation.formulas import Formula
from saddlepath.output.figures.panel import Panel
from saddlepath.output.language import Language
from saddlepath.output.report import mathml, svg
from saddlepath.results import Table
from saddlepath.results.table import printable

# A longer table of two or three columns is set in parts, side by side.
_LONG = 14


class Digits(str):
    """A cell that is already written out, and is aligned as a number."""

    faint = False


class Faint(Digits):
    """Numbers that matter less than those around them."""

    faint = True


@dataclass
class Section:
    key: str
    title: str
    # Each has a `kind`, by which page.html shows it.
    blocks: list[dict[str, Any]] = field(default_factory=list)


def variables(*names: str) -> list[str]:
    """Marks names in a sentence, which the page sets in italics."""
    return [f"⟦{name}⟧" for name in names]


def _italics(text: str) -> Markup:
    return Markup(re.sub("⟦(.+?)⟧", r"<var>\1</var>", str(escape(text))))


@contextmanager
def recorded() -> Iterator[list[SaddlepathWarning]]:
    """Saddlepath's warnings are listed once the block ends, and still reach the user."""
    messages: list[SaddlepathWarning] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SaddlepathWarning)
            yield messages
    finally:
        for found in caught:
            if isinstance(found.message, SaddlepathWarning):
                messages.append(found.message)
            warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)


class Page:
    def __init__(self, say: Language) -> None:
        self.say = say
        self.sections = [Section("", "")]
        self.warnings: list[str] = []
        # Each error, and the section in which it first came up.
        self.failures: dict[str, tuple[str, SaddlepathError]] = {}
        self._counts = {"table": 0, "figure": 0}

    def begin(self, key: str, title: str) -> None:
        self.sections.append(Section(key, title))

    def retitle(self, title: str) -> None:
        self.sections[-1].title = title

    @contextmanager
    def part(self) -> Iterator[None]:
        """An error ends this part only. It goes on the page, as warnings do."""
        try:
            with recorded() as messages, np.errstate(all="ignore"):
                yield
        except SaddlepathError as error:
            self._failed(error)
        self.warn(messages)

    def _failed(self, error: SaddlepathError) -> None:
        section = self.sections[-1]
        first, _ = self.failures.setdefault(error.message, (section.title, error))
        if first == section.title:
            text = self.say("This part could not be computed.")
            excerpt = error.place.excerpt().splitlines()[1:] if error.place else []
            lines = [*self._lines(error), *excerpt]
        else:
            text, lines = self.say("This part needs what failed under “{title}”.", title=first), []
        if (block := {"kind": "failure", "text": text, "lines": lines}) not in section.blocks:
            section.blocks.append(block)

    def warn(self, found: Iterable[SaddlepathWarning]) -> None:
        for warning in found:
            if str(warning) not in self.warnings and warning.message not in self.failures:
                self.warnings.append(str(warning))
                self._add("warning", text=" ".join(self._lines(warning)))

    def _lines(self, problem: SaddlepathError | SaddlepathWarning) -> list[str]:
        """Its place and its message, in the page's language."""
        text = f"{problem.place}: " * bool(problem.place) + self.say.note(problem.message)
        return [printable(line).strip() for line in text.splitlines()]

    def _add(self, kind: str, **content: Any) -> None:
        if kind in self._counts:
            self._counts[kind] += 1
        self.sections[-1].blocks.append({"kind": kind, "number": self._counts.get(kind), **content})

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def prose(self, *sentences: str) -> None:
        if text := " ".join(filter(None, sentences)):
            self._add("prose", text=text)

    def notes(self, notes: Iterable[str]) -> None:
        """What a result says of itself."""
        self.prose(*(printable(self.say.note(note).replace("\n", " ")) for note in notes))

    def equations(self, formulas: Iterable[Formula]) -> None:
        rows = [
            (mathml.pieces(f.latex, self.say), printable(self.say.note(f.label)), f.number)
            for f in formulas
        ]
        self._add("equations", rows=rows)

    def table(self, table: Table, *, groups: Mapping[str, int] | None = None) -> None:
        """`groups` are headings above the columns, with how many each spans."""
        if count := len(table.rows):
            size = -(-count // (min(-(-count // _LONG), 6 // len(table.columns)) or 1))
            parts = [replace(table, rows=table.rows[i : i + size]) for i in range(0, count, size)]
            self.tables(table.title, parts, table.note, groups)

    def tables(
        self,
        title: str,
        tables: Sequence[Table],
        note: str,
        groups: Mapping[str, int] | None = None,
    ) -> None:
        """Several side by side, under one caption."""
        parts = []
        for table in tables:
            rows = [[self._cell(cell, table.number) for cell in row] for row in table.rows]
            numeric = [
                any(isinstance(x, Digits) for x in cells) for cells in zip(*rows, strict=True)
            ]
            parts.append(([printable(head) for head in table.columns], numeric, rows))
        long = any(len(table.rows) > 2 * _LONG for table in tables)
        self._add("table", title=title, note=note, groups=groups or {}, parts=parts, long=long)

    def _cell(self, cell: Any, form: str) -> str:
        if isinstance(cell, Real):
            return Digits(self.say.number(cell, form))
        return cell if isinstance(cell, Markup | Digits) else printable(cell or "")

    def figure(self, panels: Sequence[Panel], caption: str, *, small: bool = False) -> None:
        """`small` sets three panels in a row, not two. They share one legend."""
        if not (panels := [panel for panel in panels if panel.marks]):
            return
        columns = 3 if small and len(panels) not in (1, 2, 4) else min(len(panels), 2)
        key = {label: mark for panel in panels for label, mark in panel.key.items()}
        self._add(
            "figure",
            caption=caption,
            columns=columns,
            pictures=[svg.picture(panel, columns, self.say) for panel in panels],
            legend=[(svg.swatch(mark), label) for label, mark in key.items()],
        )

    def render(self, **heading: Any) -> str:
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["italics"] = _italics
        say, (front, *sections) = self.say, self.sections
        words = {
            "table": say("Table"),
            "figure": say("Figure"),
            "warning": say("Warning"),
            "contents": say("Contents"),
        }
        return environment.get_template("page.html").render(
            language=say.tag,
            words=words,
            front=front,
            sections=[section for section in sections if section.blocks],
            **heading,
        )
