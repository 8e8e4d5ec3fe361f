"""The words and numbers of figures and reports, in English or in Brazilian Portuguese.

Code writes English templates, as in say("Seed {seed}.", seed=0) or Text("Seed {seed}.", seed=0).
The gettext catalogues in saddlepath/locale translate them.
"""

from __future__ import annotations

import gettext
import io
import math
import re
import string
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from saddlepath.errors import InputError, suggest
from saddlepath.results.table import printable
from saddlepath.text import Text

LANGUAGES = {"en": "en", "pt": "pt-BR"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SWAPPED = str.maketrans(".,", ",.")


def catalogue_path(code: str) -> Path:
    folder = LANGUAGES[code].replace("-", "_")
    return Path(__file__).parents[1] / "locale" / folder / "LC_MESSAGES" / "saddlepath.po"


@cache
def _catalogue(code: str) -> gettext.NullTranslations:
    if code == "en":
        return gettext.NullTranslations()
    import polib

    return gettext.GNUTranslations(io.BytesIO(polib.pofile(catalogue_path(code)).to_binary()))


class Language(string.Formatter):
    def __init__(self, name: str = "en") -> None:
        self.code = re.split("[-_]", str(name).lower())[0]
        if self.code not in LANGUAGES:
            raise InputError(
                f"there is no language '{name}'.", remedy=suggest(str(name), LANGUAGES)
            )
        self.tag = LANGUAGES[self.code]
        self.comma = self.code != "en"

    def __call__(self, template: str, /, **values: Any) -> str:
        return self.format(self._translation(template), **values)

    def _translation(self, template: str) -> str:
        # For the empty string, gettext gives the catalogue's header.
        return template and _catalogue(self.code).gettext(template)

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
        """A result's own words. A `Text` is translated, and any other string stays as it is."""
        if self.code == "en" or not isinstance(text, Text):
            return str(text)
        if text.forms:
            template = _catalogue(self.code).ngettext(*text.forms, text.values["count"])
        else:
            template = self._translation(text.template)
        pieces = []
        for literal, name, form, verbatim in self.parse(template):
            pieces.append(literal)
            if name:
                pieces.append(self._value(text.values[name], form or "", bool(verbatim)))
        return text.finish("".join(pieces))

    def _value(self, value: Any, form: str, verbatim: bool) -> str:
        if isinstance(value, Text) or verbatim:
            return self.note(value)
        written = format(value, form)
        return self.decimals(written) if isinstance(value, str) else self.digits(written)
