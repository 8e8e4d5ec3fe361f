"""One warning for a file, however many of its series or lines have the same fault."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from saddlepath.errors import SaddlepathWarning, warn
from saddlepath.text import Text, joined

_NAMED = 5


@contextmanager
def once_per_file() -> Iterator[None]:
    """Holds warnings back, and then gives the first of each kind, with where the others are."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SaddlepathWarning)
            yield
    finally:
        kinds: dict[object, dict[str, SaddlepathWarning]] = {}
        for warning in (one.message for one in caught):
            if isinstance(warning, SaddlepathWarning) and (subject := _subject(warning)):
                file = warning.place and warning.place.file
                kind = getattr(warning.cause, "template", warning.cause), file
                kinds.setdefault(kind, {}).setdefault(subject, warning)
            else:
                warnings.warn(warning, stacklevel=3)
        for same in kinds.values():
            first, others = next(iter(same.values())), list(same)[1:]
            more = Text(
                "There are more like this ({count:,}): {names}.",
                count=len(others),
                names=", ".join([*others[:_NAMED], *"…" * (len(others) > _NAMED)]),
            )
            cause = joined([first.cause, more]) if others else first.cause
            warn(cause, first.place, remedy=first.remedy)


def _subject(warning: SaddlepathWarning) -> str | None:
    """The series that a warning is about, or else its line."""
    values = getattr(warning.cause, "values", {})
    if warning.place is None:
        return values.get("called")
    return values.get("name") or str(warning.place)
