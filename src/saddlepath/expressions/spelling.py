"""One spelling for text pasted from slides: β is beta, − is -, and k² is k^(2)."""

from __future__ import annotations

import re
import unicodedata

_SIGNS = (
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·∗⋅∙", "*")
    | dict.fromkeys("′’´", "'")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\u2061\ufeff", "")
    | {"÷": "/", "∕": "/", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "ˆ": "^"}
)


def _greek() -> dict[str, str]:
    names = {}
    for code in (*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3CA)):
        name = unicodedata.name(chr(code)).split()[-1].lower().replace("lamda", "lambda")
        names[chr(code)] = name.capitalize() if chr(code).isupper() else name
    return names


_TABLE = str.maketrans(_SIGNS | _greek())


def canonical(text: str) -> str:
    if text.isascii():
        return text
    # Before normalising, which would make k² the name k2, and 1½ eleven halves.
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹ⁿⁱᵅᵝᵞᵟᶿᵠ]+", r"^(\g<0>)", text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text).translate(_TABLE)
    return unicodedata.normalize("NFKC", text).replace("⁄", "/").translate(_TABLE)
