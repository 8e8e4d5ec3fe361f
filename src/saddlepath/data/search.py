"""Which of the series that were found a user's text means."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from saddlepath.data.observed import native_frequency
from saddlepath.data.reader.cells import brief, fold, shown, tidy
from saddlepath.data.reader.labels import bare
from saddlepath.data.reader.names import Found
from saddlepath.errors import InputError, suggest, warn
from saddlepath.interface import option
from saddlepath.text import Text

_LISTED = 12


def fitting(text: str, found: Sequence[Found]) -> list[Found]:
    """The series that pass the strictest test that any of them passes."""
    return next(filter(None, _searches(tidy(text), found)), [])


def pick(text: str, found: Sequence[Found], f: int | None) -> Found:
    """The one series that the text means. `f` is the frequency that the user asked for."""
    hits = fitting(text, found)
    if not hits:
        names = [brief(series.name, 60) for series in found]
        raise InputError(f"no series has '{text}' in its name.", remedy=suggest(text, names))
    if f:
        hits = [s for s in hits if native_frequency(s) == f] or hits
    if _one_series(hits):
        return hits[0]
    key = fold(tidy(text))
    closer = [s for s in hits if key in map(bare, [*s.labels, *s.name.split(" | ")])]
    closer = closer or [s for s in hits if _holds(fold(s.name), key)]
    if closer and _one_series(closer):
        other = next(series for series in hits if series not in closer)
        warn(
            Text(
                "'{text}' was taken to mean {name}, though it also fits {name2}.",
                text=text,
                name=shown(closer[0].name),
                name2=shown(other.name),
            ),
            remedy=Text("Give more of the name to be sure."),
        )
        return closer[0]
    options = (
        option("--frequency")
        if len(set(map(native_frequency, hits))) > 1
        else f"{option('--where')} or {option('--sheet')}"
    )
    listed = "".join(f"\n    {shown(series.name, 110)}" for series in hits[:_LISTED])
    raise InputError(
        f"'{text}' is ambiguous: it fits {len(hits)} series.",
        remedy=f"Give more of the name, or add {options}.{listed}"
        + "\n    …" * (len(hits) > _LISTED),
    )


def spelled_out(text: str, found: Sequence[Found]) -> list[Found]:
    """The series whose labels hold a text with commas, as 'Korea, Rep.' or 'B1GQ,DE'."""
    key = fold(text).replace(", ", ",")
    return [s for s in found if _holds(fold(",".join(s.labels)).replace(", ", ","), key)]


def _one_series(hits: Sequence[Found]) -> bool:
    """Whether they are copies, as when a table repeats its total among its addenda."""
    return all(
        np.array_equal(s.counts, hits[0].counts) and np.array_equal(s.values, hits[0].values)
        for s in hits[1:]
    )


def _searches(text: str, found: Sequence[Found]) -> Iterator[list[Found]]:
    key = fold(text)

    def passing(test: Callable[[Found], object]) -> list[Found]:
        return [series for series in found if test(series)]

    def context(series: Found) -> list[str]:
        return [*series.title, series.sheet.name, series.sheet.file]

    yield passing(lambda s: s.name == text)
    yield passing(lambda s: fold(s.name) == key)
    for same in (lambda s: text in s.labels, lambda s: key in map(fold, s.labels)):
        # A label that all the series share picks none of them.
        if len(labelled := passing(same)) < len(found):
            yield labelled
    # An exact name must not slip to a longer one because its own series is empty.
    if not passing(lambda s: key in map(fold, s.labels)) and passing(lambda s: key in s.empty):
        raise InputError(
            f"'{text}' has no values in the rows that were read.", remedy="Pick another series."
        )
    yield passing(lambda s: key in fold(s.name))
    yield passing(lambda s: any(key in fold(label) for label in s.labels))
    if "," in key:
        yield spelled_out(text, found)
    # A letter or two would be found in any title.
    if len(key) > 2:
        yield passing(lambda s: any(key in fold(line) for line in context(s)))
        # A file that was once saved in the wrong encoding has lost its accented letters.
        lossy = re.compile("".join(f"[{re.escape(letter)}\ufffd]" for letter in key))
        yield passing(lambda s: lossy.search(fold(" ".join([*s.labels, *s.title]))))
    if " " in key and not re.search(r"[-+*/]", key):
        parts = key.replace("|", " ").split()
        for texts in (lambda s: s.labels, lambda s: [*s.labels, *context(s)]):
            yield [s for s in found if _has_words(parts, fold(" ".join(texts(s))))]


def _holds(text: str, phrase: str) -> bool:
    """Whether the phrase stands in the text as whole words."""
    return bool(re.search(rf"(?<!\w){re.escape(phrase)}(?!\w)", text))


def _has_words(parts: Iterable[str], text: str) -> bool:
    """Whether each part starts a word, or if it is very short, is one."""
    patterns = (rf"(?<!\w){re.escape(part)}" + r"(?!\w)" * (len(part) < 3) for part in parts)
    return all(re.search(pattern, text) for pattern in patterns)
