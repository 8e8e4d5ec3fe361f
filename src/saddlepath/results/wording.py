"""Small pieces of English for tables and messages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from saddlepath.text import Text, joined


def described(point: Mapping[Any, float]) -> str:
    return ", ".join(f"{name} = {level:g}" for name, level in point.items())


def listed(items: Iterable[object], limit: int = 8) -> str:
    *first, last = texts = [item if isinstance(item, str) else str(item) for item in items]
    if len(texts) > limit:
        first, last = texts[: limit - 1], Text("{count} more", count=len(texts) - limit + 1)
    return Text("{a} and {b}", a=joined(first, ", "), b=last) if first else last


def shortened(item: object, most: int = 70) -> str:
    text = item if isinstance(item, str) else str(item)
    return text if len(text) <= most else text[: most - 1] + "…"
