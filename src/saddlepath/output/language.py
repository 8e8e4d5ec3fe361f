"""The words and numbers of figures and reports, in English or in Brazilian Portuguese.

Code writes English templates, as in say("Seed {seed}.", seed=0), and pt.toml translates them.
Its [notes] hold the sentences that results write for themselves, which are matched as patterns.
"""

from __future__ import annotations

import math
import re
import string
import tomllib
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from saddlepath.errors import InputError, suggest
from saddlepath.results.table import printable

LANGUAGES = {"en": "en", "pt": "pt-BR"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SWAPPED = str.maketrans(".,", ",.")


@cache
def catalogue(code: str) -> dict[str, dict[str, str]]:
    if code == "en":
        return {"phrases": {}, "notes": {}}
    return tomllib.loads(Path(__file__).with_name(f"{code}.toml").read_text(encoding="utf-8"))


@cache
def _patterns(code: str) -> list[tuple[re.Pattern[str], str]]:
    return [
        (re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(english))), translation)
        for english, translation in catalogue(code)["notes"].items()
    ]


class Language(string.Formatter):
    def __init__(self, name: str = "en") -> None:
        self.code = re.split("[-_]", str(name).lower())[0]
        if self.code not in LANGUAGES:
            raise InputError(f"there is no language '{name}'. {suggest(str(name), LANGUAGES)}")
        self.tag = LANGUAGES[self.code]
        self.comma = self.code != "en"

    def __call__(self, template: str, /, **values: Any) -> str:
        return self.format(catalogue(self.code)["phrases"].get(template, template), **values)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Real):
            return self.number(value, format_spec)
        return printable(self.listing(value) if isinstance(value, list | tuple) else str(value))

    def number(self, value: Any, form: str = "") -> str:
        if isinstance(value, Integral):
            return self.digits(format(value, ","))
        if not math.isfinite(value):
            return "–"
        text = format(float(value), form or ".4g")
        text, _, power = (text.lstrip("-") if float(text.rstrip("%")) == 0 else text).partition("e")
        return self.digits(text) + (f"×10{str(int(power)).translate(_RAISED)}" if power else "")

    def digits(self, text: str) -> str:
        """A number as Python wrote it, with this language's marks."""
        return (text.translate(_SWAPPED) if self.comma else text).replace("-", "−")

    def decimals(self, text: str) -> str:
        """Text, such as an equation, with this language's mark in its decimal numbers."""
        return re.sub(r"(?<=\d)\.(?=\d)", ",", text) if self.comma else text

    def period(self, label: str) -> str:
        return label.replace("Q", self("Q"))

    def listing(self, items: Any, most: int = 12) -> str:
        items = [self.format_field(item, "") for item in items]
        if len(items) > most:
            items[most - 1 :] = [self("{count} more", count=len(items) - most + 1)]
        if len(items) < 2:
            return "".join(items)
        return self("{a} and {b}", a=", ".join(items[:-1]), b=items[-1])

    def note(self, text: str) -> str:
        """A result's own words, translated sentence by sentence where they are known."""
        if self.code == "en":
            return text
        return " ".join(map(self._sentence, re.split(r"(?<=\.)\s+(?=[A-Z`])|\n", text)))

    def _sentence(self, text: str) -> str:
        for pattern, translation in _patterns(self.code):
            if found := pattern.fullmatch(text):
                parts = found.groupdict().items()
                return translation.format(**{key: self._part(key, part) for key, part in parts})
        return text

    def _part(self, key: str, text: str) -> str:
        """By the start of its key, a field is a `note` in its turn, a `count`, or mathematics."""
        if key.startswith("note") and (found := self._sentence(text)) != text:
            return found
        if key.startswith("count"):
            return self.digits(text)
        return self.decimals(text).replace(" and ", self("{a} and {b}", a="", b=""))
