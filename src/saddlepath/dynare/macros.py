"""The macro processor: the @# directives and @{…}. It works on lines, and knows no comments."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from saddlepath.dynare.macro_expressions import Macros
from saddlepath.dynare.macro_values import MAX_DEPTH, to_text
from saddlepath.dynare.source import NAME
from saddlepath.errors import InputError, Place, suggest, warn
from saddlepath.files import read_text
from saddlepath.interface import option, spelled
from saddlepath.text import Text

MAX_SIZE = 2**21
_DIRECTIVE = re.compile(r"[ \t]*@#[ \t]*([A-Za-z]*)(.*)")
_DEFINITION = re.compile(rf"({NAME})\s*(?:\(([\w\s,]*)\)\s*)?(?:=(.*)|//.*|%.*)?")
_INTERPOLATION = re.compile(r'@\{((?:"[^"]*+"|[^"}])*+)(\}?)')
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SIMPLE = ("define", "include", "includepath", "error", "echo", "echomacrovars", "line")


@dataclass
class _Line:
    """Plain text has no `directive`. `branches` are the @#elseif and @#else of an @#if."""

    directive: str
    text: str
    place: Place
    body: list[_Line] = field(default_factory=list)
    branches: list[_Line] = field(default_factory=list)


def _lines(text: str, file: str) -> Iterator[_Line]:
    numbered = enumerate(text.split("\n"), 1)
    for number, line in numbered:
        if found := _DIRECTIVE.fullmatch(line):
            parts = [found[2]]
            while more := re.search(r"\\\\\s*(//.*)?$", parts[-1]):
                parts[-1:] = parts[-1][: more.start()], next(numbered, (0, ""))[1]
            yield _Line(found[1].lower() or "#", " ".join(parts).strip(), Place(file, number))
        else:
            yield _Line("", line, Place(file, number))


def _outline(text: str, file: str) -> list[_Line]:
    """The lines, with those inside each @#if and @#for as its body."""
    stack = [_Line("", "", Place(file))]
    for line in _lines(text, file):
        word, opener = line.directive, stack[-1]
        current = opener.branches[-1] if opener.branches else opener
        closer = _CLOSERS.get(opener.directive)
        if word == closer:
            stack.pop()
        elif word in ("else", "elseif") and closer == "endif" and current.directive != "else":
            if word == "else" and not re.match(r"$|//|%", line.text):
                raise InputError("@#else takes no condition.", line.place, remedy="Write @#elseif.")
            opener.branches.append(line)
        elif not word or word in _SIMPLE or word in _CLOSERS:
            current.body.append(line)
            stack += [line] if word in _CLOSERS else []
        elif word in (closers := ("else", "elseif", "endif", "endfor")):
            raise InputError(
                f"this @#{word} matches no open @#if or @#for.", line.place, remedy="Remove it."
            )
        else:
            hint = suggest(word, [*_SIMPLE, *_CLOSERS, *closers])
            raise InputError(f"there is no directive @#{word[:40]}.", line.place, remedy=hint)
    if len(stack) > 1:
        word = stack[-1].directive
        raise InputError(
            f"this @#{word} is never closed.", stack[-1].place, remedy=f"Add @#{_CLOSERS[word]}."
        )
    return stack[0].body


class MacroExpansion:
    """`lines` holds the file, the line number and the text of each line that comes out."""

    def __init__(self, path: Path, given: Mapping[str, Any]) -> None:
        self.lines: list[tuple[str, int, str]] = []
        self._macros = Macros()
        self._given = given
        self._folders = [path.parent]
        self._open: list[Path] = []
        self._files: dict[Path, list[_Line]] = {}
        self._words: set[str] = set()
        self._size = 0
        text = read_text(path, MAX_SIZE)
        for name, value in {**_first_line_macros(text), **given}.items():
            self._macros.variables[name] = self._from_user(name, value)
        self._expand_file(path, path.name, 0, text)
        for name in given:
            if name not in self._words:
                warn(
                    Text(
                        "{option} has no effect: no macro has that name.",
                        option=spelled(f"-D {name}", f"macros[{name!r}]"),
                    ),
                    Place(path.name),
                    remedy=Text("Check its spelling."),
                )

    def _from_user(self, name: str, value: Any, depth: int = 0) -> Any:
        if not re.fullmatch(NAME, str(name)):
            raise InputError(
                f"'{name}' cannot name a macro variable.", remedy="Use letters, digits and _."
            )
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, str):
            # The shell takes the quotes from -D country="BR".
            word = re.fullmatch(NAME, value) and value.lower() not in ("true", "false")
            return value if word or depth else self._macros.value(value, Place(f"-D {name}"))
        if isinstance(value, int | float) and abs(value) <= sys.float_info.max:
            return value if isinstance(value, bool) else float(value)
        if isinstance(value, list | tuple) and depth < MAX_DEPTH:
            return type(value)(self._from_user(name, item, depth + 1) for item in value)
        raise InputError(f"the macro variable {name} takes a number, a boolean, text or a list.")

    def _expand_file(self, path: Path, label: str, depth: int, text: str | None = None) -> None:
        if path not in self._files:
            text = read_text(path, MAX_SIZE) if text is None else text
            self._macros.spend(len(text) // 20, Place(label))
            self._files[path] = _outline(text, label)
            self._words.update(re.findall(NAME, " ".join(re.findall(r"@.*", text))))
        self._open.append(path)
        self._expand(self._files[path], depth)
        self._open.pop()

    def _expand(self, lines: list[_Line], depth: int) -> None:
        for line in lines:
            self._macros.spend(1 + len(line.text) // 200, line.place)
            if depth > MAX_DEPTH:
                raise InputError(
                    f"loops, conditions and includes nest past the limit of {MAX_DEPTH}.",
                    line.place,
                    remedy="Look for a file that includes itself.",
                )
            match line.directive:
                case "":
                    self._write(line)
                case "if" | "ifdef" | "ifndef":
                    taken = next(filter(self._holds, (line, *line.branches)), None)
                    self._expand(taken.body if taken else [], depth + 1)
                case "for":
                    for names in self._macros.rounds(line.text, line.place):
                        self._macros.variables.update(names)
                        self._expand(line.body, depth + 1)
                case "define":
                    self._define(line)
                case "include":
                    name = self._text(line)
                    self._expand_file(self._find(name, line.place), name, depth + 1)
                case "includepath":
                    self._folders.append(self._folders[0] / self._text(line))
                case "error":
                    raise InputError(f"the file stops with: {self._text(line)}", line.place)

    def _text(self, line: _Line) -> str:
        return to_text(self._macros.value(line.text, line.place))

    def _write(self, line: _Line) -> None:
        def value(found: re.Match[str]) -> str:
            if not found[2]:
                raise InputError("this @{ is never closed.", line.place, remedy="Add the }.")
            text = to_text(self._macros.value(found[1], line.place))
            self._macros.spend(1, line.place)
            return text

        text = _INTERPOLATION.sub(value, line.text).replace("\n", " ")
        self._size += len(text) + 1
        if self._size > MAX_SIZE:
            raise InputError(
                f"expanded, the file is over the limit of {MAX_SIZE >> 20} MiB.",
                line.place,
                remedy="Shorten the loops.",
            )
        self.lines.append((line.place.file, line.place.line or 1, text))

    def _holds(self, line: _Line) -> bool:
        self._macros.spend(1, line.place)
        if line.directive in ("ifdef", "ifndef"):
            if not (found := re.fullmatch(rf"({NAME})\s*(//.*|%.*)?", line.text)):
                raise InputError(f"@#{line.directive} takes one name.", line.place)
            return self._macros.defined(found[1]) == (line.directive == "ifdef")
        return line.directive == "else" or self._macros.holds(line.text, line.place)

    def _define(self, line: _Line) -> None:
        if not (found := _DEFINITION.fullmatch(line.text)):
            raise InputError("write @#define NAME = VALUE.", line.place)
        name, arguments, body = found[1], found[2], "1" if found[3] is None else found[3]
        if arguments is not None:
            self._macros.define_function(name, re.findall(NAME, arguments), body, line.place)
            return
        value = self._macros.value(body, line.place)
        if name in self._given and value != self._macros.variables[name]:
            warn(
                Text(
                    "this line sets {name} again, and overrides {macros_option}, as in Dynare.",
                    name=name,
                    macros_option=option("-D"),
                ),
                line.place,
                remedy=Text(
                    "To let {macros_option} decide, put it between @#ifndef {name} and @#endif.",
                    macros_option=option("-D"),
                    name=name,
                ),
            )
        self._macros.variables[name] = value

    def _find(self, name: str, place: Place) -> Path:
        self._macros.spend(10 * len(self._folders), place)
        for folder in (*self._folders, self._open[-1].parent):
            if os.path.isfile(path := folder / name.replace("\\", "/")):
                return path
        raise InputError(
            f"there is no file '{name[:200]}' to include.",
            place,
            remedy="Put it beside the model, or name its folder with @#includepath.",
        )


def _first_line_macros(text: str) -> dict[str, str]:
    """From a first line such as `// --+ options: -Dx=1 +--`."""
    options = re.match(r"\s*//\s*--\+\s*options:(.*)\+--", text)
    found = re.findall(rf"-D({NAME})(?:=([^\s,]+))?", options[1] if options else "")
    return {name: value or "1" for name, value in found}
