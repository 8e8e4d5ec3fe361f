"""A derivation as a LaTeX document, as HTML with MathML, and its matrices as tables."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Sequence

import numpy as np

from saddlepath.expressions.graph import num
from saddlepath.expressions.latex import to_latex
from saddlepath.output.derivation.formulas import DerivationStep, Formula
from saddlepath.results import Table
from saddlepath.results.table import latex_text
from saddlepath.solvers.perturbation.matrices import UhligForm

# A larger matrix is listed by its nonzero entries.
_MAX_COLUMNS, _MAX_ROWS = 9, 36
_FORM = (
    "0 = A x(t) + B x(t-1) + C y(t) + D z(t)",
    "0 = E_t[F x(t+1) + G x(t) + H x(t-1) + J y(t+1) + K y(t) + L z(t+1) + M z(t)]",
    "z(t+1) = N z(t) + e(t+1)",
)
_ROWS = "Each row is the left side, less the right, of the equation with that number."
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage{amsmath,graphicx}
\usepackage[a4paper,margin=2.2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\raggedright
% A line may break between terms. A term too wide for a line is shrunk to fit.
\newsavebox{\termbox}
\newcommand{\fit}[1]{\sbox{\termbox}{#1}\ifdim\wd\termbox>0.9\linewidth
  \resizebox{0.9\linewidth}{!}{\usebox{\termbox}}\else\usebox{\termbox}\fi\allowbreak}
\newcommand{\term}[1]{\fit{$\displaystyle #1$}}
\newcommand{\formula}[2]{{\par\leftskip=1.5em\hangindent=2em\lineskip=5pt\lineskiplimit=5pt
  \leavevmode #2\hspace*{\fill}\allowbreak\hspace*{1em plus 1fill}{\small #1}\par}}
"""


def split_table(form: UhligForm) -> Table:
    rows = [
        ("states, x", ", ".join(form.states) or "none"),
        ("other variables, y", ", ".join(form.others) or "none"),
        ("shocks, z", ", ".join(form.shocks) or "none"),
    ]
    return Table("Uhlig's form", ("", ""), rows, "\n".join((*_FORM, _ROWS)))


def matrix_tables(form: UhligForm) -> Iterator[Table]:
    """Those of the matrices that have any rows and columns."""
    columns = dict.fromkeys("ABFGH", form.states) | dict.fromkeys("CJK", form.others)
    rows = dict.fromkeys("ABCD", form.static) | {"N": form.shocks}
    for name, matrix in form.matrices.items():
        across, down = columns.get(name, form.shocks), rows.get(name, form.expectational)
        if len(across) > _MAX_COLUMNS or len(down) > _MAX_ROWS:
            cells = [(down[i], across[j], matrix[i, j]) for i, j in np.argwhere(matrix)]
            title = f"{name} ({len(down)} by {len(across)}), where it is not zero"
            yield Table(title, ("row", "column", "value"), cells)
        elif matrix.size:
            lines = [(label, *line) for label, line in zip(down, matrix.tolist(), strict=True)]
            yield Table("", (name, *across), lines)


def page(sections: Sequence[DerivationStep], tables: Sequence[Table]) -> str:
    """MathML needs no script, so it shows in any notebook, even offline."""
    from latex2mathml.converter import convert

    cell = '<td style="text-align:left">{}</td>'.format
    parts = []
    for section in sections:
        rows = "".join(
            f"<tr>{cell(convert(f.latex, display='block'))}{cell(html.escape(f.tag))}</tr>"
            for f in section.formulas
        )
        parts.append(f"<h4>{html.escape(section.title)}</h4><table>{rows}</table>")
        parts += [f"<p>{html.escape(line)}</p>" for line in section.note.splitlines()]
    return "\n".join([*parts, *(table._repr_html_() for table in tables)])


def document(
    name: str, sections: Sequence[DerivationStep], form: UhligForm | None, note: str
) -> str:
    lines = [_PREAMBLE + r"\begin{document}", rf"{{\Large\bfseries {latex_text(name)}\par}}"]
    for section in sections:
        lines += ["", rf"\subsection*{{{latex_text(section.title)}}}"]
        lines += map(_formula, section.formulas)
        lines += [rf"\par {latex_text(line)}" for line in section.note.splitlines()]
    if form:
        lines += ["", r"\subsection*{Uhlig's form}", *_uhlig(form)]
    return "\n".join([*lines, "", latex_text(note), r"\end{document}", ""])


def _formula(formula: Formula) -> str:
    pieces = "%\n  ".join(rf"\term{{{piece}}}" for piece in _pieces(formula.latex))
    tag = f"{formula.label} ({formula.number})".strip() if formula.number else formula.label
    return rf"\formula{{{latex_text(tag)}}}{{{pieces}}}"


def _pieces(latex: str) -> list[str]:
    """Cut before each sign that stands outside all brackets. Short runs stay together."""
    depth, cuts = 0, [0]
    for found in re.finditer(r"\\left|\\right|[{}]| [-+=] ", latex):
        depth += {r"\left": 1, "{": 1, r"\right": -1, "}": -1}.get(found[0], 0)
        if found[0][0] == " " and depth == 0 and found.start() - cuts[-1] > 40:
            cuts.append(found.start())
    ends = [*cuts[1:], len(latex)]
    return [("{}" if a else "") + latex[a:b] for a, b in zip(cuts, ends, strict=True)]


def _uhlig(form: UhligForm) -> Iterator[str]:
    for line in _FORM:
        dated = re.sub(r"\((t[-+1]*)\)", r"_{\1}", line).replace("E_t", r"\mathrm{E}_t")
        yield _formula(Formula(line, dated))
    for label, names in split_table(form).rows:
        yield rf"\par {label.capitalize()}: {latex_text(names)}."
    yield rf"\par {_ROWS}\par\lineskip=12pt"
    for table in matrix_tables(form):
        if table.title:
            cells = (f"{latex_text(f'{r} {c}')}:~${_number(x)}$" for r, c, x in table.rows)
            yield rf"\par\textbf{{{table.title}:}} {'; '.join(cells) or 'nowhere'}.\par"
            continue
        across = [rf"\text{{\footnotesize {latex_text(c)}}}" for c in table.columns[1:]]
        body = "".join(
            rf"\text{{\footnotesize {latex_text(label)}}} & {' & '.join(map(_number, row))}\\"
            + "\n"
            for label, *row in table.rows
        )
        head = rf"\boldsymbol{{{table.columns[0]}}} & {' & '.join(across)}\\ \hline"
        yield rf"\fit{{$\begin{{array}}[t]{{l|{'r' * len(across)}}}{head}" + f"\n{body}"
        yield r"\end{array}$}\hspace{2em}"


def _number(value: float) -> str:
    return to_latex(num(float(f"{value:.6g}")))
