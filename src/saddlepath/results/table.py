"""One table, written as text, HTML, Markdown, LaTeX or CSV. Users' text stays text in each."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "…": r"\ldots{}",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_LATEX |= {chr(945 + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split()) if name != "-"}


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return "".join(_LATEX.get(c, c if ord(c) < 0x180 else "?") for c in printable(text))


def printable(text: str) -> str:
    """One line with no control characters, which could drive a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", printable(text))


def spreadsheet_cell(cell: Any) -> Any:
    """A CSV cell: numbers in full, and text that no spreadsheet takes for a formula."""
    if isinstance(cell, str):
        return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return repr(float(cell)) if math.isfinite(cell) else ""
    return cell


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers or None. `note` states the units; `number` is a format spec."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    number: str = ".6g"

    def _shown(self, cell: Any) -> str:
        if cell is None:
            return ""
        if isinstance(cell, Real) and not isinstance(cell, Integral):
            if not math.isfinite(cell):
                return "n/a"
            text = format(float(cell), self.number)
            return text.lstrip("-") if float(text) == 0 else text
        return printable(str(cell))

    def _cells(self) -> list[list[str]]:
        return [[self._shown(cell) for cell in row] for row in (self.columns, *self.rows)]

    def _numeric(self) -> list[bool]:
        return [any(isinstance(r[i], Real) for r in self.rows) for i in range(len(self.columns))]

    def __str__(self) -> str:
        cells, numeric = self._cells(), self._numeric()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        if not any(self.columns):
            cells = cells[2:]
        lines = [
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(row, widths, numeric, strict=True)
            ).rstrip()
            for row in cells
        ]
        notes = map(printable, self.note.splitlines())
        return "\n".join(line for line in (printable(self.title), *lines, *notes) if line)

    def _repr_html_(self) -> str:
        sides = ["right" if numeric else "left" for numeric in self._numeric()]

        def line(row: list[str], tag: str) -> str:
            cells = (
                f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        head, *body = self._cells()
        note = "<br>".join(map(html.escape, self.note.splitlines()))
        return (
            f"<table><caption>{html.escape(self.title)}</caption>"
            + (f"<thead>{line(head, 'th')}</thead>" if any(head) else "")
            + f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table>"
            + (f"<p><small>{note}</small></p>" if note else "")
        )

    def to_markdown(self) -> str:
        """The table in Markdown."""
        rows = [[_markdown_text(cell) for cell in row] for row in self._cells()]
        rows.insert(1, ["--:" if numeric else ":--" for numeric in self._numeric()])
        body = "\n".join(f"| {' | '.join(row)} |" for row in rows) if self.columns else ""
        title = f"**{_markdown_text(self.title)}**" if self.title else ""
        return "\n\n".join(filter(None, (title, body, _markdown_text(self.note)))) + "\n"

    def to_latex(self) -> str:
        """A LaTeX table environment."""
        head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in self._cells())
        sides = "".join("r" if numeric else "l" for numeric in self._numeric()) or "l"
        lines = [r"\begin{table}[ht]", r"\centering", rf"\caption{{{latex_text(self.title)}}}"]
        lines += [rf"\begin{{tabular}}{{{sides}}}", r"\hline", head, r"\hline", *body, r"\hline"]
        lines += [r"\end{tabular}", rf"\par\footnotesize{{}}{latex_text(self.note)}"]
        return "\n".join([*lines, r"\end{table}", ""])

    def to_csv(self) -> str:
        """Comma-separated values, with every digit."""
        out = io.StringIO()
        rows = (map(spreadsheet_cell, row) for row in (self.columns, *self.rows))
        csv.writer(out, lineterminator="\n").writerows(rows)
        return out.getvalue()

    def to_frame(self) -> pd.DataFrame:
        """A pandas DataFrame with the same columns."""
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))


def in_groups(names: Sequence[str], most: int = 10) -> list[Sequence[str]]:
    """The columns of each part of a table that is too wide for one."""
    return [names[first : first + most] for first in range(0, len(names), most)]
