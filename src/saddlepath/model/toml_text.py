"""TOML text to data, with the line of every key and item. Mends what slides do to it."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from saddlepath.errors import InputError, Message, Place
from saddlepath.expressions.parser import DECIMAL_COMMA
from saddlepath.expressions.spelling import canonical

Key = tuple[str | int, ...]
MAX_NESTING = 20

_TOKEN = re.compile(
    r'''(?P<string>"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*')
    |(?P<curly>[“”„"][^“”"\n]*[“”"]|[‘’][^‘’\n]*[‘’])
    |(?P<comment>\#[^\n]*)|(?P<space>[^\S\n]+)|(?P<word>[^\s\[\]{}=,\#"'“”„‘’]+)|(?P<mark>.)''',
    re.VERBOSE | re.DOTALL,
)


def _mended(text: str) -> Iterator[str]:
    for token in _TOKEN.finditer(text):
        word = token[0]
        if token.lastgroup == "curly":
            word = f'"{word[1:-1]}"'
        elif token.lastgroup == "space" and not word.isascii():
            word = " "
        elif token.lastgroup == "word" and not word.isascii():
            # TOML wants quotes around a key with an accent.
            word = ".".join(p if p.isascii() else f'"{p}"' for p in canonical(word).split("."))
        yield word


def _lines(text: str, file: str) -> dict[Key, int]:
    """The line of each key and item. Text that is not TOML passes, for tomllib to judge."""
    lines: dict[Key, int] = {}
    table: Key = ()
    key: Key = ()
    nest: list[list[Any]] = []  # For each open bracket: its key, and an array's next index.
    line, in_value = 1, False
    for token in _TOKEN.finditer(text):
        word, in_array = token[0], bool(nest) and nest[-1][1] is not None
        if token.lastgroup in ("comment", "space"):
            continue
        if word == "\n":
            if not nest:
                key, in_value = (), False
        elif word in "]}" and nest:
            nest.pop()
            in_value = True
        elif word == "," and in_array:
            nest[-1][1] += 1
        elif word == ",":
            key, in_value = (), False
        elif in_value:
            base = nest[-1][0] if nest else table
            here = (*base, nest[-1][1]) if in_array else (*base, *key)
            for end in range(len(base) + 1, len(here) + 1):
                lines.setdefault(here[:end], line)
            if word in "[{":
                nest.append([here, 0 if word == "[" else None])
                key, in_value = (), word == "["
        elif word == "=":
            in_value = True
        elif word == "]":
            table = key
            lines |= {key[:n]: line for n in range(1, len(key) + 1) if key[:n] not in lines}
        elif token.lastgroup != "mark":
            parts = [word[1:-1]] if token.lastgroup == "string" else word.split(".")
            key = (*key, *filter(None, parts))
        if max(len(nest), len(key)) > MAX_NESTING:
            raise InputError(
                f"tables and lists nest past the limit of {MAX_NESTING}.",
                Place(file, line),
                remedy="Flatten them.",
            )
        line += word.count("\n")
    return lines


def _refuse_decimal_commas(text: str, file: str) -> None:
    """[0,5, 1,5] is valid TOML, and almost surely not the four numbers that it says."""
    code = _TOKEN.sub(
        lambda t: "\n" * t[0].count("\n") if t.lastgroup in ("string", "comment") else t[0], text
    )
    for items in re.finditer(r"\[[^\[\]{}]*\]", code):
        pair = re.search(r"(?<![\w.,])\d+,\d+(?![\w.]|,\d)", items[0])
        if pair and re.search(r",\s+[-+\d]", items[0]):
            line = code.count("\n", 0, items.start() + pair.start()) + 1
            raise InputError(
                f"'{pair[0]}': {DECIMAL_COMMA.cause}",
                Place(file, line),
                remedy=f"{DECIMAL_COMMA.remedy} Between two numbers, put a space after the comma.",
            )


def _syntax_error(error: ValueError, text: str, file: str) -> InputError:
    said, _, where = str(error).partition(" (at ")
    rows = text.split("\n")
    found = [int(n) for n in re.findall(r"\d+", where)] or [len(text.rstrip().split("\n")), 1]
    row, column = rows[found[0] - 1], found[1] - 1
    if re.search(r"\d,\d", row[max(0, column - 3) : column + 2]):
        message: str = DECIMAL_COMMA
    elif "overwrite" in said or "twice" in said:
        message = Message("this name is given twice.", "Keep one.")
    elif "Unclosed" in said and ";" in row:
        message = "separate the items of a list with commas, and write a matrix as [[…], […]]."
    elif re.search(r"[=\[,]\s*-?\.\d|\d\.(?!\d)", row) and '"' not in row:
        message = "a number needs a digit on each side of its point, as in 0.5 or 1.0."
    elif said.startswith(("Invalid value", "Expected newline")):
        message = Message(
            "this is not a TOML value.",
            'Put names and expressions in double quotes, as in alpha = "1/3", start comments with '
            "#, and end lines without a semicolon.",
        )
    else:
        message = Message(
            f"this is not valid TOML ({said}).", "Check its quotes, commas and brackets."
        )
    return InputError(message, Place(file, found[0], row, column))


def parse_toml(text: str, file: str) -> tuple[dict[str, Any], dict[Key, int]]:
    if not text.isascii():
        text = "".join(_mended(text))
    lines = _lines(text, file)
    _refuse_decimal_commas(text, file)
    try:
        return tomllib.loads(text), lines
    except ValueError as error:
        raise _syntax_error(error, text, file) from None
