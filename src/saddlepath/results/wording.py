"""Small pieces of English for tables and messages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def described(point: Mapping[Any, float]) -> str:
    return ", ".join(f"{name} = {level:g}" for name, level in point.items())


def listed(items: Iterable[object], limit: int = 8) -> str:
    *first, last = texts = [str(item) for item in items]
    if len(texts) > limit:
        first, last = texts[: limit - 1], f"{len(texts) - limit + 1} more"
    return f"{', '.join(first)} and {last}" if first else last


def shortened(item: object, most: int = 70) -> str:
    text = str(item)
    return text if len(text) <= most else text[: most - 1] + "…"
