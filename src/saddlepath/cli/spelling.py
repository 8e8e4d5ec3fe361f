"""Plain letters for the symbols that a terminal's code page lacks."""

from __future__ import annotations

import unicodedata

_SIGNS = {
    **dict.fromkeys("−–—─", "-"),
    **dict.fromkeys("’‘′", "'"),
    **dict.fromkeys("×·⋅", "*"),
    **dict.fromkeys("“”", '"'),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "→": "->", "←": "<-", "⇒": "=>"},
    **{"∞": "inf", "√": "sqrt", "∂": "d", "∑": "sum", "∈": "in", "‖": "||", "𝔼": "E"},
}


def spell_out(error: UnicodeError) -> tuple[str, int]:
    """An error handler for `codecs`: λ becomes lambda, ≥ becomes >=, and ő becomes o."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _spelled(symbol: str) -> str:
    if symbol.isascii() or symbol in _SIGNS:
        return _SIGNS.get(symbol, symbol)
    if unicodedata.combining(symbol):
        return ""
    if (parts := unicodedata.normalize("NFKD", symbol)) != symbol:
        form = unicodedata.decomposition(symbol).partition(" ")[0]
        return {"<super>": "^", "<sub>": "_"}.get(form, "") + "".join(map(_spelled, parts))
    if (name := unicodedata.name(symbol, "")).startswith("GREEK") and "LETTER" in name:
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if symbol.isupper() else letter.lower()
    return symbol.encode("ascii", "backslashreplace").decode()
