"""The text cut into statements, as Dynare cuts it.

A statement that starts with a keyword or a declared name runs to its semicolon. Any other
is MATLAB, and runs to the end of its line.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass

from saddlepath.dynare.keywords import BLOCKS, KEYWORDS, UNPUNCTUATED
from saddlepath.dynare.source import NAME, Piece, SourceText

MATLAB, ASSIGNMENT = "MATLAB", "="
_COMMENT = r"%.*|//.*|/\*[\s\S]*?\*/"
_GAP = re.compile(rf"(?:[\s;\x1a]+|{_COMMENT})*+")
_START = re.compile(rf"({NAME})(\s*=(?!=)|\.)?")
_CALL = re.compile(rf"{NAME}(?:[ \t]*\([^()\n]*\))?")
_DYNARE = re.compile(rf"""(?P<blank>{_COMMENT})|[^;'"$%/]+|'[^']*'|".*?"|\$[^$]*\$|/(?!\*)|;""")
_MATLAB = re.compile(
    r"(?P<blank>(?<![^\n])[ \t]*%\{[ \t]*\n[\s\S]*?(?:\n[ \t]*%\}|\Z)"
    r"|(?:[%#]|//).*|/\*[\s\S]*?(?:\*/|\Z)|\.\.\..*\n)"
    r"""|(?<![\w)\]}.'])'(?:[^'\n]|'')*+'?|".*?"|\w+|[\s\S]"""
)
_VERBATIM_END = re.compile(r"\bend\s*;", re.IGNORECASE)


@dataclass(frozen=True)
class Statement:
    """`head` follows the keyword. `body` holds a block's statements, or MATLAB's."""

    keyword: str
    whole: Piece
    head: Piece
    body: tuple[Piece, ...] = ()


def statements(source: SourceText, declared: Container[str]) -> Iterator[Statement]:
    """`declared` must grow as the declarations come out."""
    text, position = source.text, 0
    while (position := _skip(text, position)) < len(text):
        start = _START.match(text, position)
        name, follows = (start[1], start[2]) if start else ("", None)
        if name.lower() in UNPUNCTUATED and not follows and (call := _CALL.match(text, position)):
            whole, position = Piece(source, position, call[0]), call.end()
            yield Statement(name.lower(), whole, whole.cut(len(name)))
        elif name.lower() in KEYWORDS and not follows:
            whole, position = _to_semicolon(source, position)
            body: list[Piece] = []
            if name.lower() == "verbatim":
                body, position = _verbatim(whole, position)
            elif name.lower() in BLOCKS:
                body, position = _block(whole, position)
            yield Statement(name.lower(), whole, whole.cut(len(name)), tuple(body))
        elif name in declared and follows != ".":
            whole, position = _to_semicolon(source, position)
            yield Statement(ASSIGNMENT, whole, whole)
        else:
            whole = Piece(source, position, "")
            if text.startswith("/*", position):
                raise whole.error("this comment is never closed.", remedy="Add */.")
            body, position = _matlab_line(source, position, len(text))
            yield Statement(MATLAB, whole, whole, tuple(body))


def _skip(text: str, position: int) -> int:
    gap = _GAP.match(text, position)
    return gap.end() if gap else position


def _to_semicolon(source: SourceText, start: int) -> tuple[Piece, int]:
    parts: list[str] = []
    position = start
    while token := _DYNARE.match(source.text, position):
        position = token.end()
        if token[0] == ";":
            return Piece(source, start, "".join(parts).rstrip()), position
        parts.append(re.sub(".", " ", token[0]) if token["blank"] else token[0])
    if opener := source.text[position : position + 1]:
        what = "comment" if opener == "/" else opener
        raise Piece(source, position, "").error(f"this {what} is never closed.", remedy="Close it.")
    raise Piece(source, start, "").error(
        "this statement has no semicolon at its end.", remedy="Add one."
    )


def _block(opener: Piece, position: int) -> tuple[list[Piece], int]:
    source = opener.source
    body: list[Piece] = []
    while (position := _skip(source.text, position)) < len(source.text):
        piece, position = _to_semicolon(source, position)
        if piece.text.lower() == "end":
            return body, position
        if piece.text.lower().endswith("end") and piece.text[-4].isspace():
            raise piece.error(
                "a semicolon is missing before this.", len(piece.text) - 3, remedy="Add it."
            )
        if piece.text.lower() in BLOCKS:
            break
        body.append(piece)
    raise opener.error("this block is never closed.", remedy="Add 'end;'.")


def _verbatim(opener: Piece, position: int) -> tuple[list[Piece], int]:
    if not (end := _VERBATIM_END.search(opener.source.text, position)):
        raise opener.error("this block is never closed.", remedy="Add 'end;'.")
    return matlab(opener.source, position, end.start()), end.end()


def matlab(source: SourceText, position: int, end: int) -> list[Piece]:
    """The statements in a stretch of MATLAB."""
    pieces = []
    while position < end:
        line, position = _matlab_line(source, position, end)
        pieces += line
    return pieces


def _matlab_line(source: SourceText, start: int, end: int) -> tuple[list[Piece], int]:
    """The statements on one line, which goes on while a bracket is open."""
    pieces, parts, depth, position = [], [], 0, start
    for token in _MATLAB.finditer(source.text, start, end):
        text, position = token[0], token.end()
        depth = max(0, depth + (text in "([{") - (text in ")]}"))
        if depth or text not in ",;\n":
            parts.append(" " * len(text) if token["blank"] else text)
            continue
        pieces.append(Piece(source, start, "".join(parts)).cut())
        start, parts = position, []
        if text == "\n":
            break
    pieces.append(Piece(source, start, "".join(parts)).cut())
    if depth:
        raise pieces[-1].error(
            "a bracket in this MATLAB statement is never closed.", remedy="Close it."
        )
    return [piece for piece in pieces if piece.text], position
